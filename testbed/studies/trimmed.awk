# The mean without the smallest and the largest value.
NR == 1 { low = high = $1 }
{ total += $1; if ($1 < low) low = $1; if ($1 > high) high = $1 }
END { printf "%.17g\n", (total - low - high) / (NR - 2) }

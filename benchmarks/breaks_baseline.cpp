// Bai and Perron's sup F(k) by the plain dynamic programme, on an even grid, in dimension 1.
//   breaks_baseline BREAKS ETA POINTS SAMPLES
// It prints the seconds a sample, and the 0.95-quantile of sup F(BREAKS). It visits only the segments
// that a partition can have, and takes reciprocals from a table.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

int main(int, char** argv) {
    const int breaks = std::atoi(argv[1]), n = std::atoi(argv[3]), samples = std::atoi(argv[4]);
    const int shortest = std::lround(std::atof(argv[2]) * n);
    std::mt19937_64 bits(1);
    std::normal_distribution<double> normal;
    std::vector<double> walk(n + 1), inverse(n + 1), best(n + 1), next(n + 1), values(samples);
    for (int length = 1; length <= n; length++) inverse[length] = 1.0 / length;

    const auto began = std::chrono::steady_clock::now();
    for (double& value : values) {
        for (int i = 1; i <= n; i++) {
            walk[i] = walk[i - 1] + normal(bits);
            best[i] = walk[i] * walk[i] * inverse[i];
        }
        const double without_breaks = best[n];
        for (int k = 1; k <= breaks; k++) {
            for (int end = k < breaks ? (k + 1) * shortest : n; end <= n - (breaks - k) * shortest; end++) {
                double highest = 0;
                for (int start = k * shortest; start <= end - shortest; start++) {
                    const double rise = walk[end] - walk[start];
                    highest = std::max(highest, best[start] + rise * rise * inverse[end - start]);
                }
                next[end] = highest;
            }
            best.swap(next);
        }
        value = (best[n] - without_breaks) / breaks;
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    std::sort(values.begin(), values.end());
    std::printf("%g %g\n", taken.count() / samples, values[int(0.95 * samples)]);
}

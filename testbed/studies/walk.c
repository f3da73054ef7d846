/* This prints the end of an autoregression whose innovations come from the standard input. */
#include <stdio.h>

int main(void) {
    double level = 0, innovation;
    while (scanf("%lf", &innovation) == 1) level = 0.9 * level + innovation;
    printf("%.17g\n", level);
    return 0;
}

/* The voter model on a torus with four neighbours, as plain C: the yardstick for the machine.
 *
 * usage: voter SIDE NU. Each line of input is a number of sweeps to add; the answer is a line with
 * the seconds that they took and the share of neighbours that are conspecific.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

enum { BLOCK = 64 };
static uint64_t a = 1, b = 2, c = 3, counter = 1;

static inline double uniform(void) { /* SFC64 */
    uint64_t result = a + b + counter++;
    a = b ^ (b >> 11);
    b = c + (c << 3);
    c = ((c << 24) | (c >> 40)) + result;
    return (double)(int64_t)(result >> 11) * 0x1p-53;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    const int64_t side = atol(argv[1]), n = side * side, dx[] = {-1, 0, 0, 1}, dy[] = {0, -1, 1, 0};
    const double nu = atof(argv[2]);
    const size_t page = 1 << 21, bytes = (n * sizeof(int64_t) / page + 1) * page;
    int64_t *labels = aligned_alloc(page, bytes), next = n, sweeps, x[BLOCK], y[BLOCK];
    if (!labels) return 1;
#ifdef MADV_HUGEPAGE
    madvise(labels, bytes, MADV_HUGEPAGE); /* as NumPy does */
#endif
    for (int64_t i = 0; i < n; i++) labels[i] = i;
    for (int i = 0; i < 20; i++) uniform();
    while (scanf("%ld", &sweeps) == 1) {
        double began = now();
        for (int64_t done = 0; done < sweeps * n; done += BLOCK) {
            for (int k = 0; k < BLOCK; k++) {
                x[k] = uniform() * side, y[k] = uniform() * side;
                __builtin_prefetch(labels + x[k] * side + y[k]);
            }
            for (int k = 0; k < BLOCK; k++) {
                int64_t *site = labels + x[k] * side + y[k];
                if (uniform() < nu) {
                    *site = next++;
                    continue;
                }
                int way = uniform() * 4;
                int64_t u = x[k] + dx[way], v = y[k] + dy[way];
                u = u < 0 ? side - 1 : u == side ? 0 : u;
                v = v < 0 ? side - 1 : v == side ? 0 : v;
                *site = labels[u * side + v];
            }
        }
        double seconds = now() - began;
        int64_t same = 0;
        for (int64_t i = 0; i < n; i++) same += labels[i] == labels[(i + side) % n];
        printf("%.9f %.9f\n", seconds, (double)same / n);
        fflush(stdout);
    }
    return 0;
}

/* The voter model on a torus with four neighbours, as plain C: the yardstick for the machine.
 *
 * It is as tight as this one model allows: labels of 32 bits, two random words for an update, no
 * floating point, no division and no checks.
 *
 * Compile it with -DNU=<the speciation rate>.
 * usage: voter SIDE. Each line of input is a number of sweeps to add; the answer is a line with
 * the processor seconds that they took and the share of neighbours that are conspecific.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define RARELY(condition) __builtin_expect(condition, 0)

/* The state of an SFC64 generator, which ecoabm uses too. */
typedef struct {
    uint64_t a, b, c, counter;
} Generator;

static inline uint64_t random_word(Generator *rng) {
    const uint64_t word = rng->a + rng->b + rng->counter++;
    rng->a = rng->b ^ (rng->b >> 11);
    rng->b = rng->c + (rng->c << 3);
    rng->c = ((rng->c << 24) | (rng->c >> 40)) + word;
    return word;
}

/* A number from 0 to count - 1, from 32 random bits. */
static inline int64_t scale(uint32_t bits, int64_t count) { return (bits * count) >> 32; }

static inline int64_t wrap(int64_t coordinate, int64_t side) {
    if (RARELY(coordinate < 0)) return side - 1;
    return coordinate >= side ? coordinate - side : coordinate;
}

static Generator generator = {1, 2, 3, 1};
static uint64_t next_label;

/* Kept out of line, so that the loop has the registers to itself. */
__attribute__((noinline)) static void advance(uint32_t *labels, int64_t side, int64_t updates) {
    /* Two successive entries are the steps of row and column in one direction. */
    static const int64_t STEPS[] = {0, 1, 0, -1, 0};
    const uint64_t speciation_threshold = NU * 0x1p32;
    Generator rng = generator;
    for (; updates > 0; updates--) {
        const uint64_t where = random_word(&rng);
        const uint64_t what = random_word(&rng);
        const int64_t row = scale(where >> 32, side);
        const int64_t column = scale(where, side);
        uint32_t *site = &labels[row * side + column];
        if (RARELY((what >> 32) < speciation_threshold)) {
            *site = next_label++;
        } else {
            const int64_t parent_row = wrap(row + STEPS[what % 4], side);
            const int64_t parent_column = wrap(column + STEPS[what % 4 + 1], side);
            *site = labels[parent_row * side + parent_column];
        }
    }
    generator = rng;
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    const int side = atoi(argv[1]);
    const int64_t n_sites = (int64_t)side * side;
    uint32_t *labels = malloc(n_sites * sizeof(uint32_t));
    next_label = n_sites;
    if (!labels) return 1;
    for (int64_t site = 0; site < n_sites; site++) labels[site] = site;
    /* The first words of so plain a seed are not random. */
    for (int i = 0; i < 20; i++) random_word(&generator);

    long sweeps;
    while (scanf("%ld", &sweeps) == 1) {
        const clock_t began = clock();
        advance(labels, side, sweeps * n_sites);
        const double seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
        int64_t conspecific = 0;
        for (int64_t site = 0; site < n_sites; site++) {
            conspecific += labels[site] == labels[(site + side) % n_sites];
        }
        printf("%.9f %.9f\n", seconds, (double)conspecific / n_sites);
        fflush(stdout);
    }
    return 0;
}

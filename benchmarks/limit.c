/* The machine's limit for the SI map with its largest exponent: the bare loop, in intrinsics.
 * CHAINS vectors of points hide latency, each taking BURST steps in its turn. It guards against nothing. */
#include <immintrin.h>
#include <math.h>

#ifdef __AVX512F__
#define WIDTH 8
#define V(name) _mm512_##name
#define WORDS(x) _mm512_castpd_si512(x)
#define DOUBLES(x) _mm512_castsi512_pd(x)
#define EVERY_WORD(x) _mm512_set1_epi64(x)
typedef __m512d vector;
typedef __m512i words;
#else
#define WIDTH 4
#define V(name) _mm256_##name
#define WORDS(x) _mm256_castpd_si256(x)
#define DOUBLES(x) _mm256_castsi256_pd(x)
#define EVERY_WORD(x) _mm256_set1_epi64x(x)
typedef __m256d vector;
typedef __m256i words;
#endif

#define BLOCK 60
#if BURST == 1 /* the chains stay in registers */
#define EACH _Pragma("GCC unroll 8") for (int c = 0; c < CHAINS; c++)
#define LOAD(x) (x)
#else /* they wait in the first-level cache, and the compiler must not read them again at each use */
#define EACH _Pragma("GCC unroll 1") for (int c = 0; c < CHAINS; c++)
#define LOAD(x) ({ vector held = (x); __asm__("" : "+v"(held)); held; })
#endif

#define TURN(steps, with_tangent) {                                                        \
    vector in = LOAD(inflow[c]), ks = LOAD(keep_s[c]), ki = LOAD(keep_i[c]);               \
    vector x = LOAD(s[c]), y = LOAD(i[c]), dx = LOAD(ds[c]), dy = LOAD(di[c]);             \
    _Pragma("GCC unroll 4") for (int n = 0; n < steps; n++) {                              \
        vector infected = V(fmadd_pd)(x, dy, y * dx), next_x = V(fmadd_pd)(x, ks - y, in); \
        dx = V(fmsub_pd)(ks, dx, infected), dy = V(fmadd_pd)(ki, dy, infected);            \
        y *= ki + x, x = next_x;                                                           \
    }                                                                                      \
    s[c] = x, i[c] = y;                                                                    \
    if (with_tangent) ds[c] = dx, di[c] = dy;                                              \
}
#define TAKE(steps, with_tangent)                                                          \
    for (long turn = 0; turn < (steps) / BURST; turn++) EACH TURN(BURST, with_tangent)     \
    for (long turn = 0; turn < (steps) % BURST; turn++) EACH TURN(1, with_tangent)

/* `table` has five rows of `count` numbers: inflow, keep_s, keep_i, S and I, in units that make contact 1. */
void exponents(const double *table, long count, long transient, long steps, double *out) {
    for (long first = 0; first + CHAINS * WIDTH <= count; first += CHAINS * WIDTH) {
        vector inflow[CHAINS], keep_s[CHAINS], keep_i[CHAINS];
        vector s[CHAINS], i[CHAINS], ds[CHAINS], di[CHAINS];
        words doublings[CHAINS];
        EACH {
            const double *column = table + first + c * WIDTH;
            inflow[c] = V(loadu_pd)(column), keep_s[c] = V(loadu_pd)(column + count);
            keep_i[c] = V(loadu_pd)(column + 2 * count);
            s[c] = V(loadu_pd)(column + 3 * count), i[c] = V(loadu_pd)(column + 4 * count);
            ds[c] = V(set1_pd)(0.6), di[c] = V(set1_pd)(0.8), doublings[c] = EVERY_WORD(0);
        }
        TAKE(transient, 0)
        for (long left = steps; left > 0; left -= BLOCK) {
            TAKE(left < BLOCK ? left : BLOCK, 1)
            EACH {
                vector length = V(andnot_pd)(V(set1_pd)(-0.0), ds[c]) + V(andnot_pd)(V(set1_pd)(-0.0), di[c]);
                words field = WORDS(length) & EVERY_WORD(0x7FFLL << 52);
                vector shrink = DOUBLES(EVERY_WORD(2046LL << 52) - field);
                ds[c] *= shrink, di[c] *= shrink;
                doublings[c] += V(srli_epi64)(field, 52) - EVERY_WORD(1023);
            }
        }
        EACH for (int lane = 0; lane < WIDTH; lane++) {
            double rest = log(hypot(ds[c][lane], di[c][lane]));
            out[first + c * WIDTH + lane] = (doublings[c][lane] * M_LN2 + rest) / steps;
        }
    }
}

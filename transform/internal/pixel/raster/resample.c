/* The two passes of the resampler. The portable and the AVX2 kernels do the same
 * integer arithmetic, so every CPU gives the same bytes. */

#include <string.h>

#include "raster.h"

#define BLEND_SHIFT (RF_WEIGHT_BITS - RF_MID_BITS)
#define FILTER_SHIFT (RF_WEIGHT_BITS + RF_MID_BITS)
#define INLINE static inline __attribute__((always_inline))

static void blend_portable(const uint8_t *rows, const int64_t *offsets, const int16_t *weights,
                           int taps, int16_t *out, int length) {
  for (int x = 0; x < length; x += RF_ROW_BLOCK) {
    int32_t sum[RF_ROW_BLOCK] = {0};
    for (int k = 0; k < taps; k++)
      for (int i = 0; i < RF_ROW_BLOCK; i++) sum[i] += rows[offsets[k] + x + i] * weights[k];
    for (int i = 0; i < RF_ROW_BLOCK; i++)
      out[x + i] = (sum[i] + (1 << (BLEND_SHIFT - 1))) >> BLEND_SHIFT;
  }
}

static void filter_portable(const int16_t *in, const int32_t *starts, const int16_t *weights,
                            int taps, int32_t bias, uint8_t *out, int width) {
  for (int x = 0; x < width; x++, weights += taps) {
    int32_t sum = bias;
    for (int k = 0; k < taps; k++) sum += in[starts[x] + k] * weights[k];
    sum >>= FILTER_SHIFT;
    out[x] = sum < 0 ? 0 : sum > 255 ? 255 : sum;
  }
}

typedef void filter_kernel(const int16_t *, const int32_t *, const int16_t *, int, int32_t,
                           uint8_t *, int);

/* Splits the channels, filters each, and interleaves the results. It is inlined
 * with a constant channel count so that the shuffles vectorise. */
INLINE void filter_channels(filter_kernel *kernel, const int16_t *restrict in, int in_width,
                            int channels, int16_t *restrict planes, const int32_t *starts,
                            const int16_t *weights, int taps, int32_t bias, uint8_t *restrict line,
                            uint8_t *restrict out, int width) {
  if (channels == 1) {
    kernel(in, starts, weights, taps, bias, line, width);
    memcpy(out, line, width);
    return;
  }
  for (ptrdiff_t x = 0; x < in_width; x++)
    for (int c = 0; c < channels; c++) planes[(ptrdiff_t)c * in_width + x] = in[x * channels + c];
  for (ptrdiff_t c = 0; c < channels; c++)
    kernel(planes + c * in_width, starts, weights, taps, bias, line + c * width, width);
  for (ptrdiff_t x = 0; x < width; x++)
    for (int c = 0; c < channels; c++) out[x * channels + c] = line[(ptrdiff_t)c * width + x];
}

#define FILTER_ROW(kernel, n) \
  filter_channels(kernel, in, in_width, n, planes, starts, weights, taps, bias, line, out, width)
#define FILTER_ANY_ROW(kernel) \
  (channels == 1 ? FILTER_ROW(kernel, 1) : channels == 3 ? FILTER_ROW(kernel, 3) : FILTER_ROW(kernel, 4))

#ifdef __x86_64__
#include <immintrin.h>
#define AVX2 __attribute__((target("avx2")))

int rf_has_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }

AVX2 static void blend_avx2(const uint8_t *rows, const int64_t *offsets, const int16_t *weights,
                            int taps, int16_t *out, int length) {
  const __m256i zero = _mm256_setzero_si256();
  for (int x = 0; x < length; x += RF_ROW_BLOCK) {
    __m256i s0 = _mm256_set1_epi32(1 << (BLEND_SHIFT - 1)), s1 = s0, s2 = s0, s3 = s0;
    for (int k = 0; k < taps; k += 2) {
      int32_t pair;
      memcpy(&pair, weights + k, sizeof pair);
      __m256i w = _mm256_set1_epi32(pair);
      __m256i a = _mm256_loadu_si256((const __m256i *)(rows + offsets[k] + x));
      __m256i b = _mm256_loadu_si256((const __m256i *)(rows + offsets[k + 1] + x));
      __m256i low = _mm256_unpacklo_epi8(a, b), high = _mm256_unpackhi_epi8(a, b);
      s0 = _mm256_add_epi32(s0, _mm256_madd_epi16(_mm256_unpacklo_epi8(low, zero), w));
      s1 = _mm256_add_epi32(s1, _mm256_madd_epi16(_mm256_unpackhi_epi8(low, zero), w));
      s2 = _mm256_add_epi32(s2, _mm256_madd_epi16(_mm256_unpacklo_epi8(high, zero), w));
      s3 = _mm256_add_epi32(s3, _mm256_madd_epi16(_mm256_unpackhi_epi8(high, zero), w));
    }
    __m256i low = _mm256_packs_epi32(_mm256_srai_epi32(s0, BLEND_SHIFT), _mm256_srai_epi32(s1, BLEND_SHIFT));
    __m256i high = _mm256_packs_epi32(_mm256_srai_epi32(s2, BLEND_SHIFT), _mm256_srai_epi32(s3, BLEND_SHIFT));
    _mm256_storeu_si256((__m256i *)(out + x), _mm256_permute2x128_si256(low, high, 0x20));
    _mm256_storeu_si256((__m256i *)(out + x + 16), _mm256_permute2x128_si256(low, high, 0x31));
  }
}

AVX2 INLINE __m256i load_lanes(const int16_t *low, const int16_t *high) {
  return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)low)),
                                 _mm_loadu_si128((const __m128i *)high), 1);
}

/* Eight pixels a round: pixel i in the low lane, pixel i + 4 in the high one. */
AVX2 static void filter_avx2(const int16_t *in, const int32_t *starts, const int16_t *weights,
                             int taps, int32_t bias, uint8_t *out, int width) {
  for (int x = 0; x < width; x += RF_TAP_BLOCK, weights += (ptrdiff_t)RF_TAP_BLOCK * taps) {
    __m256i sum[4] = {0};
    for (int k = 0; k < taps; k += RF_TAP_BLOCK)
      for (ptrdiff_t i = 0; i < 4; i++) {
        __m256i values = load_lanes(in + starts[x + i] + k, in + starts[x + i + 4] + k);
        __m256i w = load_lanes(weights + i * taps + k, weights + (i + 4) * taps + k);
        sum[i] = _mm256_add_epi32(sum[i], _mm256_madd_epi16(values, w));
      }
    __m256i total = _mm256_hadd_epi32(_mm256_hadd_epi32(sum[0], sum[1]), _mm256_hadd_epi32(sum[2], sum[3]));
    total = _mm256_srai_epi32(_mm256_add_epi32(total, _mm256_set1_epi32(bias)), FILTER_SHIFT);
    __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(total), _mm256_extracti128_si256(total, 1));
    _mm_storel_epi64((__m128i *)(out + x), _mm_packus_epi16(words, words));
  }
}

AVX2 static void filter_row_avx2(const int16_t *in, int in_width, int channels, int16_t *planes,
                                 const int32_t *starts, const int16_t *weights, int taps,
                                 int32_t bias, uint8_t *line, uint8_t *out, int width) {
  FILTER_ANY_ROW(filter_avx2);
}
#else
int rf_has_avx2(void) { return 0; }
#endif

void rf_blend_rows(int avx2, const uint8_t *rows, const int64_t *offsets, const int16_t *weights,
                   int taps, int16_t *out, int length) {
#ifdef __x86_64__
  if (avx2) {
    blend_avx2(rows, offsets, weights, taps, out, length);
    return;
  }
#endif
  blend_portable(rows, offsets, weights, taps, out, length);
}

void rf_filter_row(int avx2, const int16_t *in, int in_width, int channels, int16_t *planes,
                   const int32_t *starts, const int16_t *weights, int taps, int32_t bias,
                   uint8_t *line, uint8_t *out, int width) {
#ifdef __x86_64__
  if (avx2) {
    filter_row_avx2(in, in_width, channels, planes, starts, weights, taps, bias, line, out, width);
    return;
  }
#endif
  FILTER_ANY_ROW(filter_portable);
}

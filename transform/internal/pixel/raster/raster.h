#ifndef RF_RASTER_H
#define RF_RASTER_H

#include <stddef.h>
#include <stdint.h>

/* Filter weights carry this many fractional bits. */
#define RF_WEIGHT_BITS 14
/* Values between the two passes carry this many, which leaves room for overshoot. */
#define RF_MID_BITS 6
/* The vertical pass works in blocks of this many bytes. */
#define RF_ROW_BLOCK 32
/* The horizontal pass works in blocks of this many pixels, and of as many taps. */
#define RF_TAP_BLOCK 8

/* Compiles a loop of integers twice, and lets the loader pick. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define RF_CLONED __attribute__((target_clones("avx2", "default")))
#else
#define RF_CLONED
#endif

int rf_has_avx2(void);

/* Blends `taps` (an even number) rows of `rows` into `length` values. */
void rf_blend_rows(int avx2, const uint8_t *rows, const int64_t *offsets, const int16_t *weights,
                   int taps, int16_t *out, int length);

/* Filters a blended row of `in_width` pixels to `width`. `planes` and `line` are scratch. */
void rf_filter_row(int avx2, const int16_t *in, int in_width, int channels, int16_t *planes,
                   const int32_t *starts, const int16_t *weights, int taps, int32_t bias,
                   uint8_t *line, uint8_t *out, int width);

int rf_is_opaque(const uint8_t *pix, size_t count);
void rf_premultiply(uint8_t *pix, size_t count);
void rf_unpremultiply(uint8_t *pix, size_t count);
void rf_underlay(uint8_t *pix, size_t count, const uint8_t *ink);
void rf_overlay(uint8_t *pix, const uint8_t *top, size_t count, int opacity);
void rf_blend(uint8_t *pix, const uint8_t *top, size_t count);
void rf_convert(const uint8_t *in, int from, uint8_t *out, int to, size_t count);

/* These have 16 fractional bits. */
typedef struct {
  int32_t red_by_cr, green_by_cb, green_by_cr, blue_by_cb;
} rf_chroma_weights;

void rf_from_ycbcr(const uint8_t *luma, const uint8_t *cb, const uint8_t *cr, rf_chroma_weights weights,
                   uint8_t *rgb, size_t count);

/* Copies pixels to `out` row by row, stepping through `in` by the given byte distances. */
void rf_gather(const uint8_t *in, ptrdiff_t step_x, ptrdiff_t step_y, int channels, uint8_t *out,
               int width, int height);

#endif

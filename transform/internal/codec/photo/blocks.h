#ifndef RF_BLOCKS_H
#define RF_BLOCKS_H

/* Turns a block's coefficients into 1, 2, 4 or 8 pixels a side, from just those that so many pixels can show. */

#include "huffman.h"

typedef float floats __attribute__((vector_size(32), aligned(4)));
typedef int32_t ints __attribute__((vector_size(32), aligned(4)));
typedef uint8_t bytes __attribute__((vector_size(32), aligned(1)));

typedef struct {
  int across, down; /* blocks in an MCU */
  int last;         /* the last zigzag index that is used */
  /* By zigzag index: a coefficient's row, and what one unit of it adds to that
   * row's pixels. Unused coefficients, and indices past the end, add nothing. */
  uint8_t row[LAST + END_BLOCK];
  floats wave[LAST + END_BLOCK];
  float basis[DCTSIZE][DCTSIZE];
} rf_plane;

/* Prepares the planes, which must start zeroed, and their strips. It may call libjpeg's error handler. */
int rf_plan_planes(rf_decoder *d, rf_plane planes[3], const int blocks[3]);

INLINE int mcu_columns(const rf_decoder *d) {
  int width = d->info.max_h_samp_factor * DCTSIZE;
  return (d->info.image_width + width - 1) / width;
}

INLINE int least(int a, int b) { return a < b ? a : b; }

/* Four coefficients cannot add up to more than an int holds. */
INLINE uint8_t clamped(float level) {
  int whole = level;
  return whole < 0 ? 0 : least(whole, 255);
}

INLINE uint8_t mean_level(const rf_plane *p, float mean) {
  return clamped(mean * p->wave[0][0] * p->basis[0][0] + 128.5f);
}

INLINE void begin_block(const rf_plane *p, int n, float mean, floats rows[DCTSIZE]) {
  rows[0] = p->wave[0] * mean;
  for (int v = 1; v < n; v++) rows[v] = (floats){0};
}

INLINE void add_coefficient(const rf_plane *p, int index, float value, floats rows[DCTSIZE]) {
  rows[p->row[index]] += p->wave[index] * value;
}

/* Writes 8 pixels, of which the next block overwrites the spare ones. */
INLINE void store(uint8_t *out, const floats *levels) {
  const floats white = (floats){0} + 255;
  ints over = *levels > white;
  ints clamped = ((ints)*levels & (*levels > 0) & ~over) | ((ints)white & over);
  bytes wide = (bytes) __builtin_convertvector((floats)clamped, ints);
  enum { LOW = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 3 };
  __auto_type narrow =
      __builtin_shufflevector(wide, wide, LOW, LOW + 4, LOW + 8, LOW + 12, LOW + 16, LOW + 20, LOW + 24, LOW + 28);
  memcpy(out, &narrow, sizeof narrow);
}

/* Even frequencies are the same in a row and in its mirror image; odd ones change sign. */
INLINE void end_block(const rf_plane *p, int n, const floats rows[DCTSIZE], uint8_t *out, ptrdiff_t stride) {
  for (int y = 0; y < n / 2; y++) {
    floats even = rows[0] * p->basis[0][y] + 128.5f, odd = rows[1] * p->basis[1][y];
    for (int v = 2; v < n; v += 2) {
      even += rows[v] * p->basis[v][y];
      odd += rows[v + 1] * p->basis[v + 1][y];
    }
    floats upper = even + odd, lower = even - odd;
    store(out + y * stride, &upper);
    store(out + (n - 1 - y) * stride, &lower);
  }
}

#endif

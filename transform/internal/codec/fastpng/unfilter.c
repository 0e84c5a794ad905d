/* Undoes PNG's filters, in place, for pixels of 3 or 4 bytes. */

#include "unfilter.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

typedef uint8_t narrow __attribute__((vector_size(4)));
typedef int16_t wide __attribute__((vector_size(8)));

/* For a pixel of 3 bytes it reads one more, which is not used. */
INLINE wide load(const uint8_t *from) {
  narrow pixel;
  memcpy(&pixel, from, sizeof pixel);
  return __builtin_convertvector(pixel, wide);
}

/* Adds a prediction to the pixel, and returns the sum. */
INLINE wide restore(uint8_t *at, wide prediction, int size) {
  wide sum = (load(at) + prediction) & 0xff;
  narrow pixel = __builtin_convertvector(sum, narrow);
  memcpy(at, &pixel, size);
  return sum;
}

INLINE wide choose(wide mask, wide yes, wide no) { return (yes & mask) | (no & ~mask); }

INLINE wide magnitude(wide v) { return choose(v < 0, -v, v); }

INLINE wide paeth(wide left, wide up, wide corner) {
  wide from_left = magnitude(up - corner), from_up = magnitude(left - corner);
  wide from_corner = magnitude(left + up - corner - corner);
  return choose((from_left <= from_up) & (from_left <= from_corner), left, choose(from_up <= from_corner, up, corner));
}

enum { RUN = 8 };

INLINE int is_zero(const uint8_t *bytes, int length) {
  uint64_t any = 0;
  for (int i = 0; i < length; i += sizeof any) {
    uint64_t word;
    memcpy(&word, bytes + i, sizeof word);
    any |= word;
  }
  return !any;
}

/* Where the row has equalled the one above and nothing is added, it goes on doing so. That is most of a screenshot. */
INLINE void unfilter_paeth(uint8_t *row, const uint8_t *above, size_t length, int size) {
  wide left = {0}, corner = {0};
  for (size_t x = 0; x < length;) {
    size_t end = x + RUN * size;
    if (end > length) {
      end = length;
    } else if (x > 0 && is_zero(row + x, RUN * size) && !memcmp(row + x - size, above + x - size, size)) {
      memcpy(row + x, above + x, RUN * size);
      left = corner = load(above + end - size);
      x = end;
    }
    for (; x < end; x += size) {
      wide up = load(above + x);
      left = restore(row + x, paeth(left, up, corner), size);
      corner = up;
    }
  }
}

INLINE int unfilter(int filter, uint8_t *restrict row, const uint8_t *restrict above, size_t length, int size) {
  enum { NONE, SUB, UP, AVERAGE, PAETH };
  wide left = {0};
  if (filter == SUB)
    for (size_t x = 0; x < length; x += size) left = restore(row + x, left, size);
  if (filter == UP)
    for (size_t x = 0; x < length; x++) row[x] += above[x];
  if (filter == AVERAGE)
    for (size_t x = 0; x < length; x += size) left = restore(row + x, (left + load(above + x)) >> 1, size);
  if (filter == PAETH) unfilter_paeth(row, above, length, size);
  return filter > PAETH;
}

int rf_unfilter(uint8_t *lines, size_t stride, int count, int pixel_bytes) {
  for (uint8_t *line = lines; count > 0; count--, line += stride) {
    uint8_t *row = line + 1;
    int failed = pixel_bytes == 3 ? unfilter(*line, row, row - stride, stride - 1, 3)
                                  : unfilter(*line, row, row - stride, stride - 1, 4);
    if (failed) return -1;
  }
  return 0;
}

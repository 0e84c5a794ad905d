#ifndef RF_SEQUENTIAL_H
#define RF_SEQUENTIAL_H

#include "blocks.h"

typedef struct {
  rf_plane planes[3];
  rf_huffman *dc[3], *ac[3];
  uint32_t predictions[3];
  rf_huffman tables[2][NUM_HUFF_TBLS];
  rf_stream stream;
  /* Blocks are either read one after another, or looked up among their starts. */
  rf_bits reader;
  struct rf_lookup *lookup;
} sequential;

/* It may call libjpeg's error handler. */
void rf_start_lookup(rf_decoder *d);
int rf_look_up_strip(rf_decoder *d, int first, int end, int portable);

/* It is inlined with a constant n. An n of 0 draws nothing. Returns the last index that it has read. */
INLINE int decode_block(rf_decoder *d, rf_bits *b, int plane, int n, int x, int y) {
  sequential *s = d->own;
  ptrdiff_t stride = d->strips[plane].stride;
  uint8_t *out = d->strips[plane].pix + n * (y * stride + x);
  uint8_t *mean_out = d->means[plane].pix + y * d->means[plane].stride + x;
  const rf_plane *p = &s->planes[plane];
  rf_huffman *ac = s->ac[plane];
  int index = 0, ignored = 0;
  float mean = (int16_t)(s->predictions[plane] += take(b, s->dc[plane], &ignored));
  if (n > 0) *mean_out = mean_level(p, mean);
  if (n == 1) *out = *mean_out;
  if (n > 1) {
    floats rows[DCTSIZE];
    begin_block(p, n, mean, rows);
    for (int last = p->last; index < last;) {
      refill(b);
      float value = take(b, ac, &index);
      add_coefficient(p, index, value, rows);
    }
    end_block(p, n, rows, out, stride);
  }
  return index;
}

#endif

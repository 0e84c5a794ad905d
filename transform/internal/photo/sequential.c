/* Decodes an undamaged sequential JPEG. libjpeg has read the header, and takes
 * over the whole file at the first thing amiss. */

#include <stdlib.h>

#include "blocks.h"

typedef struct {
  rf_plane planes[3];
  rf_huffman *dc[3], *ac[3];
  uint32_t predictions[3];
  rf_huffman tables[2][NUM_HUFF_TBLS];
  rf_stream stream;
  rf_bits reader;
} sequential;

static rf_huffman *table_for(sequential *s, JHUFF_TBL *const *from, int number, int is_dc) {
  if (number < 0 || number >= NUM_HUFF_TBLS || !from[number]) return NULL;
  rf_huffman *table = &s->tables[is_dc][number];
  int built = table->limit[16] != 0;
  if (built) return table;
  if (rf_build_huffman(table, from[number]->bits + 1, from[number]->huffval, is_dc)) return NULL;
  if (!is_dc) rf_build_skips(table);
  return table;
}

int rf_start_sequential(rf_decoder *d, const int blocks[3]) {
  j_decompress_ptr info = &d->info;
  if (info->comps_in_scan != 3) return -1;
  if (setjmp(d->errors.jump)) return -1;
  sequential *s = d->own = calloc(1, sizeof *s);
  if (!s || rf_plan_planes(d, s->planes, blocks)) return -1;
  for (int i = 0; i < 3; i++) {
    jpeg_component_info *c = &info->comp_info[i];
    s->dc[i] = table_for(s, info->dc_huff_tbl_ptrs, c->dc_tbl_no, 1);
    s->ac[i] = table_for(s, info->ac_huff_tbl_ptrs, c->ac_tbl_no, 0);
    if (!s->dc[i] || !s->ac[i] || info->cur_comp_info[i] != c) return -1;
  }
  s->reader = rf_open_stream(&s->stream, info->src->next_input_byte, info->src->bytes_in_buffer,
                             info->restart_interval);
  return 0;
}

/* It is inlined with a constant n. An n of 0 draws nothing. */
INLINE void decode_block(rf_bits *b, sequential *s, int plane, int n, uint8_t *mean_out, uint8_t *out,
                         ptrdiff_t stride) {
  const rf_plane *p = &s->planes[plane];
  rf_huffman *ac = s->ac[plane];
  int index = 0, ignored = 0;
  refill(b);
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
  skip_block(b, ac, index);
}

INLINE void decode_mcu(rf_decoder *d, rf_bits *b, int column, int wanted) {
  sequential *s = d->own;
  for (int i = 0; i < 3; i++) {
    const rf_plane *p = &s->planes[i];
    ptrdiff_t n = wanted ? d->strips[i].block : 0;
    ptrdiff_t stride = d->strips[i].stride;
    for (int y = 0; y < p->down; y++)
      for (int x = column * p->across; x < (column + 1) * p->across; x++) {
        uint8_t *mean = d->means[i].pix + y * d->means[i].stride + x;
        uint8_t *out = d->strips[i].pix + n * (y * stride + x);
        if (n == 0) decode_block(b, s, i, 0, mean, out, stride);
        else if (n == 1) decode_block(b, s, i, 1, mean, out, stride);
        else if (n == 2) decode_block(b, s, i, 2, mean, out, stride);
        else if (n == 4) decode_block(b, s, i, 4, mean, out, stride);
        else decode_block(b, s, i, 8, mean, out, stride);
      }
  }
}

INLINE int decode_strip(rf_decoder *d, int first, int end) {
  sequential *s = d->own;
  rf_bits b = s->reader;
  for (int column = 0, columns = mcu_columns(d); column < columns; column++) {
    int restarted = begin_mcu(&s->stream, &b);
    if (restarted < 0) return -1;
    if (restarted) memset(s->predictions, 0, sizeof s->predictions);
    decode_mcu(d, &b, column, column >= first && column < end);
    if (has_overrun(&s->stream, &b)) return -1;
  }
  s->reader = b;
  for (int i = 0; i < 3; i++)
    if (s->dc[i]->invalid || s->ac[i]->invalid) return -1;
  return 0;
}

MODERN static int decode_strip_modern(rf_decoder *d, int first, int end) { return decode_strip(d, first, end); }

int rf_read_sequential(rf_decoder *d, int first, int end, int portable) {
  return !portable && is_modern() ? decode_strip_modern(d, first, end) : decode_strip(d, first, end);
}

/* Decodes an undamaged sequential JPEG. libjpeg has read the header, and takes
 * over the whole file at the first fault. */

#include <stdlib.h>

#include "sequential.h"

static rf_huffman *table_for(sequential *s, JHUFF_TBL *const *from, int number, int is_dc) {
  if (number < 0 || number >= NUM_HUFF_TBLS || !from[number]) return NULL;
  rf_huffman *table = &s->tables[is_dc][number];
  int built = table->limit[16] != 0;
  if (built) return table;
  if (rf_build_huffman(table, from[number]->bits + 1, from[number]->huffval, is_dc)) return NULL;
  return table;
}

int rf_start_sequential(rf_decoder *d, const int blocks[3], int finds_starts) {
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
  if (finds_starts) rf_start_lookup(d);
  for (int i = 0; i < 3 && !finds_starts; i++) rf_build_skips(s->ac[i]);
  return 0;
}

INLINE void decode_mcu(rf_decoder *d, rf_bits *b, int column, int wanted) {
  sequential *s = d->own;
  for (int i = 0; i < 3; i++) {
    const rf_plane *p = &s->planes[i];
    int n = wanted ? d->strips[i].block : 0;
    for (int y = 0; y < p->down; y++)
      for (int x = column * p->across; x < (column + 1) * p->across; x++) {
        refill(b);
        if (n == 0) skip_block(b, s->ac[i], decode_block(d, b, i, 0, x, y));
        else if (n == 1) skip_block(b, s->ac[i], decode_block(d, b, i, 1, x, y));
        else if (n == 2) skip_block(b, s->ac[i], decode_block(d, b, i, 2, x, y));
        else if (n == 4) skip_block(b, s->ac[i], decode_block(d, b, i, 4, x, y));
        else skip_block(b, s->ac[i], decode_block(d, b, i, 8, x, y));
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

RF_MODERN static int decode_strip_modern(rf_decoder *d, int first, int end) { return decode_strip(d, first, end); }

int rf_read_sequential(rf_decoder *d, int first, int end, int portable) {
  const sequential *s = d->own;
  if (s->lookup) return rf_look_up_strip(d, first, end, portable);
  return !portable && is_modern() ? decode_strip_modern(d, first, end) : decode_strip(d, first, end);
}

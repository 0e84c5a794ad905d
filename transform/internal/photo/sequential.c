/* Decodes an undamaged sequential JPEG at 1, 2, 4 or 8 pixels for each side of a
 * block, from just the coefficients that so many pixels can show. libjpeg has
 * read the header, and takes over the whole file at the first thing amiss. */

#include <math.h>
#include <stdlib.h>

#include "huffman.h"

typedef float floats __attribute__((vector_size(32), aligned(4)));
typedef int32_t ints __attribute__((vector_size(32), aligned(4)));
typedef uint8_t bytes __attribute__((vector_size(32), aligned(1)));

typedef struct {
  rf_huffman *dc, *ac;
  int across, down; /* blocks in an MCU */
  int last;         /* the last zigzag index that is used */
  uint32_t prediction;
  /* By zigzag index: a coefficient's row, and what one unit of it adds to that
   * row's pixels. Unused coefficients, and indices past the end, add nothing. */
  uint8_t row[LAST + END_BLOCK];
  floats wave[LAST + END_BLOCK];
  float basis[DCTSIZE][DCTSIZE];
} plane;

struct rf_sequential {
  plane planes[3];
  rf_huffman tables[2][NUM_HUFF_TBLS];
  rf_stream stream;
  rf_bits reader;
  unsigned until_restart, restarts;
};

static double sinc(double x) { return x == 0 ? 1 : sin(M_PI * x) / (M_PI * x); }

/* The n-point inverse DCT, damped as averaging the pixels would damp it. That is
 * libjpeg's reduced picture without its aliasing. */
static void plan_transform(plane *p, const JQUANT_TBL *quant, int n) {
  for (int u = 0; u < n; u++)
    for (int x = 0; x < n; x++) {
      double undamped = (u ? 0.5 : sqrt(0.125)) * cos((2 * x + 1) * u * M_PI / (2 * n));
      p->basis[u][x] = undamped * sinc(u / (2.0 * n)) / sinc(u / 16.0);
    }
  for (int index = 0, diagonal = 0; diagonal <= 14; diagonal++)
    for (int i = 0; i <= diagonal; i++) {
      int v = diagonal % 2 ? i : diagonal - i;
      int u = diagonal - v;
      if (u >= DCTSIZE || v >= DCTSIZE) continue;
      if (u < n && v < n) {
        p->last = index;
        p->row[index] = v;
        for (int x = 0; x < n; x++) p->wave[index][x] = p->basis[u][x] * quant->quantval[v * DCTSIZE + u];
      }
      index++;
    }
}

static rf_huffman *table_for(struct rf_sequential *s, JHUFF_TBL *const *from, int number, int is_dc) {
  if (number < 0 || number >= NUM_HUFF_TBLS) return NULL;
  rf_huffman *table = &s->tables[is_dc][number];
  int built = table->limit[16] != 0;
  if (!built && rf_build_huffman(table, from[number], is_dc)) return NULL;
  return table;
}

int rf_start_sequential(rf_decoder *d, const int blocks[3]) {
  j_decompress_ptr info = &d->info;
  if (info->progressive_mode || info->arith_code || info->data_precision != 8 || info->comps_in_scan != 3) return -1;
  if (setjmp(d->errors.jump)) return -1;
  struct rf_sequential *s = d->sequential = calloc(1, sizeof *s);
  if (!s) return -1;
  for (int i = 0, total = 0; i < 3; i++) {
    jpeg_component_info *c = &info->comp_info[i];
    plane *p = &s->planes[i];
    p->across = c->h_samp_factor;
    p->down = c->v_samp_factor;
    p->dc = table_for(s, info->dc_huff_tbl_ptrs, c->dc_tbl_no, 1);
    p->ac = table_for(s, info->ac_huff_tbl_ptrs, c->ac_tbl_no, 0);
    total += p->across * p->down;
    if (!p->dc || !p->ac) return -1;
    if (total > D_MAX_BLOCKS_IN_MCU || info->cur_comp_info[i] != c) return -1;
    if ((unsigned)c->quant_tbl_no >= NUM_QUANT_TBLS || !info->quant_tbl_ptrs[c->quant_tbl_no]) return -1;
    plan_transform(p, info->quant_tbl_ptrs[c->quant_tbl_no], blocks[i]);
    rf_allocate_strip(d, i, (c->width_in_blocks + p->across) * blocks[i], p->down * blocks[i]);
    d->strip[i].block = blocks[i];
  }
  s->stream.file = info->src->next_input_byte;
  s->stream.file_end = s->stream.file + info->src->bytes_in_buffer;
  s->reader.next = s->stream.end = s->stream.buffer;
  s->until_restart = info->restart_interval;
  return 0;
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

/* It is inlined with a constant n. An n of 0 draws nothing. */
INLINE void decode_block(rf_bits *b, plane *p, int n, uint8_t *out, ptrdiff_t stride) {
  int index = 0, ignored = 0;
  refill(b);
  p->prediction += take(b, p->dc, &ignored);
  float mean = (int16_t)p->prediction;
  if (n == 1) {
    float level = mean * p->wave[0][0] * p->basis[0][0] + 128.5f;
    *out = level < 0 ? 0 : level > 255 ? 255 : level;
  } else if (n > 1) {
    floats rows[DCTSIZE];
    rows[0] = p->wave[0] * mean;
    for (int v = 1; v < n; v++) rows[v] = (floats){0};
    for (int last = p->last; index < last;) {
      refill(b);
      float value = take(b, p->ac, &index);
      rows[p->row[index]] += p->wave[index] * value;
    }
    /* Even frequencies are the same in a row and in its mirror image; odd ones change sign. */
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
  skip_block(b, p->ac, index);
}

INLINE void decode_mcu(rf_decoder *d, rf_bits *b, int column, int wanted) {
  for (int i = 0; i < 3; i++) {
    plane *p = &d->sequential->planes[i];
    ptrdiff_t n = wanted ? d->strip[i].block : 0;
    ptrdiff_t stride = d->strip[i].stride;
    for (int y = 0; y < p->down; y++)
      for (int x = 0; x < p->across; x++) {
        uint8_t *out = d->strip[i].pix + n * (y * stride + column * p->across + x);
        if (n == 0) decode_block(b, p, 0, out, stride);
        else if (n == 1) decode_block(b, p, 1, out, stride);
        else if (n == 2) decode_block(b, p, 2, out, stride);
        else if (n == 4) decode_block(b, p, 4, out, stride);
        else decode_block(b, p, 8, out, stride);
      }
  }
}

INLINE int decode_strip(rf_decoder *d, int first, int end) {
  struct rf_sequential *s = d->sequential;
  rf_stream *stream = &s->stream;
  rf_bits b = s->reader;
  int width = d->info.max_h_samp_factor * DCTSIZE;
  int columns = (d->info.image_width + width - 1) / width;
  for (int column = 0; column < columns; column++) {
    if (d->info.restart_interval && s->until_restart-- == 0) {
      if (rf_pass_restart(stream, s->restarts++)) return -1;
      b = (rf_bits){.next = stream->buffer};
      s->until_restart = d->info.restart_interval - 1;
      for (int i = 0; i < 3; i++) s->planes[i].prediction = 0;
    }
    if (!stream->at_marker && stream->end - b.next < MCU_BYTES) b.next = rf_top_up(stream, b.next);
    decode_mcu(d, &b, column, column >= first && column < end);
    if ((b.next - stream->end) * 8 > (ptrdiff_t)b.count) return -1;
  }
  s->reader = b;
  for (int i = 0; i < 3; i++)
    if (s->planes[i].dc->invalid || s->planes[i].ac->invalid) return -1;
  return 0;
}

#ifdef __x86_64__
/* Without fused multiply-add, so that it rounds as the portable code does. */
__attribute__((target("avx2,bmi2"))) static int decode_strip_avx2(rf_decoder *d, int first, int end) {
  return decode_strip(d, first, end);
}
#endif

int rf_read_sequential(rf_decoder *d, int first, int end, int portable) {
#ifdef __x86_64__
  int use_avx2 = !portable && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  if (use_avx2) return decode_strip_avx2(d, first, end);
#endif
  return decode_strip(d, first, end);
}

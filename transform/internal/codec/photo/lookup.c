/* Draws a sequential JPEG's blocks from their starts. No block waits for the one before it, and
 * small ones are read without a branch, so the processor works on several at once. The pixels are
 * those of decode_block. */

#include "sequential.h"
#include "starts.h"

enum {
  /* The zigzag indexes that two pixels a side are drawn from, and a place for all others. */
  ACROSS = 1,
  DOWN = 2,
  DIAGONAL = 4,
  SPARE = 5,
  /* MCUs that are drawn at a time. */
  RUN = 64,
};

struct rf_lookup {
  rf_starts finder;
  const uint32_t *start, *end;
  int blocks_in_mcu;
};

void rf_start_lookup(rf_decoder *d) {
  sequential *s = d->own;
  struct rf_lookup *l = s->lookup = d->info.mem->alloc_large((j_common_ptr)&d->info, JPOOL_IMAGE, sizeof *l);
  int blocks[3];
  for (int i = 0; i < 3; i++) blocks[i] = s->planes[i].across * s->planes[i].down;
  l->blocks_in_mcu = blocks[0] + blocks[1] + blocks[2];
  rf_plan_starts(&l->finder, s->dc, s->ac, blocks);
  l->finder.starts[0] = 0;
  l->start = l->end = l->finder.starts;
}

/* Takes the value at a bit. It may be past the block's end, so a faulty code is no error here. */
INLINE int value_at(const uint8_t *buffer, uint32_t *bit, const rf_huffman *table, int *index) {
  rf_bits b = {.bits = bits_at(buffer, *bit)};
  rf_code code = table->codes[b.bits >> (64 - PEEK)];
  if (__builtin_expect(code.bits == 0, 0)) code = rf_find_long_code(table, b.bits >> 48);
  *bit += code.bits;
  *index += code.step;
  return take_value(&b, code);
}

/* The coefficients of a run's blocks in one plane, by row, zigzag index and column. */
typedef int16_t low_coefficients[MAX_SAMP_FACTOR][SPARE + 1][RUN * MAX_SAMP_FACTOR];

/* It is inlined with a constant number of AC codes. */
INLINE void read_blocks(sequential *s, int plane, const uint32_t *start, int mcus, int codes, low_coefficients low) {
  const uint8_t *buffer = s->stream.buffer;
  const rf_huffman *dc = s->dc[plane], *ac = s->ac[plane];
  int across = s->planes[plane].across, down = s->planes[plane].down, blocks = across * down;
  int skipped = s->lookup->blocks_in_mcu - blocks;
  int16_t *places[D_MAX_BLOCKS_IN_MCU];
  for (int i = 0; i < blocks; i++) places[i] = &low[i / across][0][i % across];
  for (int y = 0; codes && y < down; y++) memset(low[y], 0, sizeof low[y]);
  uint32_t prediction = s->predictions[plane];
  for (int mcu = 0; mcu < mcus; mcu++, start += skipped)
    for (int i = 0; i < blocks; i++) {
      int16_t *block = places[i] + mcu * across;
      uint32_t bit = *start++ >> START_SHIFT;
      int index = 0, ignored = 0;
      *block = prediction += value_at(buffer, &bit, dc, &ignored);
#pragma GCC unroll 4
      for (int code = 0; code < codes; code++) {
        int value = value_at(buffer, &bit, ac, &index);
        block[(index < SPARE ? index : SPARE) * RUN * MAX_SAMP_FACTOR] = value;
      }
    }
  s->predictions[plane] = prediction;
}

INLINE void draw_means(const rf_plane *p, const int16_t *restrict means, int count, uint8_t *restrict out) {
  float wave = p->wave[0][0], basis = p->basis[0][0];
  for (int x = 0; x < count; x++) out[x] = clamped(means[x] * wave * basis + 128.5f);
}

INLINE void draw_pairs(const rf_plane *p, int16_t (*restrict low)[RUN * MAX_SAMP_FACTOR], int count,
                       uint8_t *restrict upper, uint8_t *restrict lower) {
  const floats mean = p->wave[0], across = p->wave[ACROSS], down = p->wave[DOWN], diagonal = p->wave[DIAGONAL];
  float even_basis = p->basis[0][0], odd_basis = p->basis[1][0];
  for (int block = 0; block < count; block++)
#pragma GCC unroll 2
    for (int x = 0; x < 2; x++) {
      float even = (mean[x] * low[0][block] + across[x] * low[ACROSS][block]) * even_basis + 128.5f;
      float odd = (down[x] * low[DOWN][block] + diagonal[x] * low[DIAGONAL][block]) * odd_basis;
      upper[2 * block + x] = clamped(even + odd);
      lower[2 * block + x] = clamped(even - odd);
    }
}

INLINE void draw_small(rf_decoder *d, int plane, int n, const uint32_t *start, int column, int mcus) {
  sequential *s = d->own;
  const rf_plane *p = &s->planes[plane];
  low_coefficients low;
  if (n == 2) read_blocks(s, plane, start, mcus, DIAGONAL, low);
  else read_blocks(s, plane, start, mcus, 0, low);
  int count = mcus * p->across;
  ptrdiff_t left = column * p->across, stride = d->strips[plane].stride;
  for (int y = 0; n > 0 && y < p->down; y++) {
    uint8_t *means = d->means[plane].pix + y * d->means[plane].stride + left;
    uint8_t *out = d->strips[plane].pix + n * (y * stride + left);
    draw_means(p, low[y][0], count, means);
    if (n == 1) memcpy(out, means, count);
    else draw_pairs(p, low[y], count, out, out + stride);
  }
}

INLINE void draw_large(rf_decoder *d, int plane, int n, const uint32_t *start, int column, int mcus) {
  sequential *s = d->own;
  const rf_plane *p = &s->planes[plane];
  for (int mcu = column; mcu < column + mcus; mcu++, start += s->lookup->blocks_in_mcu)
    for (int i = 0; i < p->across * p->down; i++) {
      rf_bits b = reader_at(s->stream.buffer, start[i] >> START_SHIFT);
      int x = mcu * p->across + i % p->across, y = i / p->across;
      if (n == 4) decode_block(d, &b, plane, 4, x, y);
      else decode_block(d, &b, plane, 8, x, y);
    }
}

/* Returns how many MCUs have known starts and come before a restart. It is 0 for a faulty file. */
static int mcus_available(sequential *s, int portable) {
  struct rf_lookup *l = s->lookup;
  rf_stream *stream = &s->stream;
  uint32_t bit = *l->start >> START_SHIFT;
  if (stream->restart_interval && stream->until_restart == 0) {
    if (rf_pass_restart(stream, (stream->end - stream->buffer) * 8 - bit)) return 0;
    stream->until_restart = stream->restart_interval;
    memset(s->predictions, 0, sizeof s->predictions);
    l->end = l->start;
    bit = 0;
  }
  /* An MCU is whole once the start after it is known. */
  if (l->end - l->start <= l->blocks_in_mcu) {
    rf_top_up(stream, stream->buffer + bit / 8);
    l->start = l->finder.starts;
    l->end = l->start + rf_find_starts(&l->finder, stream, bit % 8, portable);
  }
  int mcus = (l->end - l->start - 1) / l->blocks_in_mcu;
  return stream->restart_interval ? least(mcus, stream->until_restart) : mcus;
}

INLINE int look_up_strip(rf_decoder *d, int first, int end, int portable) {
  sequential *s = d->own;
  struct rf_lookup *l = s->lookup;
  for (int column = 0, columns = mcu_columns(d), mcus; column < columns; column += mcus) {
    int wanted = column >= first && column < end;
    int boundary = column < first ? first : wanted ? least(end, columns) : columns;
    mcus = least(least(mcus_available(s, portable), RUN), boundary - column);
    uint32_t marks = 0;
    for (int i = 0; i < mcus * l->blocks_in_mcu; i++) marks |= l->start[i];
    if (mcus <= 0 || marks & FAULTY) return -1;
    const uint32_t *start = l->start;
    for (int i = 0; i < 3; start += s->planes[i].across * s->planes[i].down, i++) {
      int n = wanted ? d->strips[i].block : 0;
      if (n <= 2) draw_small(d, i, n, start, column, mcus);
      else draw_large(d, i, n, start, column, mcus);
    }
    l->start += mcus * l->blocks_in_mcu;
    s->stream.until_restart -= mcus;
  }
  return 0;
}

RF_MODERN static int look_up_strip_modern(rf_decoder *d, int first, int end) { return look_up_strip(d, first, end, 0); }

int rf_look_up_strip(rf_decoder *d, int first, int end, int portable) {
  return !portable && is_modern() ? look_up_strip_modern(d, first, end) : look_up_strip(d, first, end, 1);
}

/* Decodes an undamaged progressive JPEG. libjpeg holds all 64 coefficients of each
 * block, and tests them one by one in each refining scan. This keeps the values that
 * will be drawn, and of the rest one bit that says whether they are zero. */

#include <stdlib.h>

#include "blocks.h"

typedef struct {
  int columns;
  /* A block has the values up to the plane's last, and a spare one that takes all others. */
  int spare;
  int16_t *values;
  uint64_t *nonzero;
} coefficients;

typedef struct {
  rf_plane planes[3];
  coefficients held[3];
  rf_huffman tables[3];
  rf_stream stream;
} progressive;

static void *zeroed(rf_decoder *d, size_t size) {
  return memset(d->info.mem->alloc_large((j_common_ptr)&d->info, JPOOL_IMAGE, size), 0, size);
}

int rf_start_progressive(rf_decoder *d, const int blocks[3], int last[3]) {
  if (setjmp(d->errors.jump)) return -1;
  progressive *s = d->own = calloc(1, sizeof *s);
  if (!s || rf_plan_planes(d, s->planes, blocks)) return -1;
  for (int i = 0; i < 3; i++) {
    const rf_plane *p = &s->planes[i];
    coefficients *c = &s->held[i];
    c->columns = mcu_columns(d) * p->across;
    c->spare = p->last + 1;
    size_t count = (size_t)c->columns * d->info.total_iMCU_rows * p->down;
    c->values = zeroed(d, count * (c->spare + 1) * sizeof *c->values);
    if (p->last > 0) c->nonzero = zeroed(d, count * sizeof *c->nonzero);
    last[i] = p->last;
  }
  return 0;
}

INLINE int16_t *values_of(const coefficients *c, size_t block) { return c->values + block * (c->spare + 1); }

INLINE uint64_t up_to(int index) { return UINT64_MAX >> (LAST - index); }

/* Shifts up to 63 bits of the stream into `held`. */
INLINE uint64_t append_bits(rf_bits *b, uint64_t held, unsigned count) {
  if (__builtin_expect(count > b->count, 0)) {
    refill(b);
    if (count > 32) {
      held = held << 32 | b->bits >> 32;
      drop(b, 32);
      count -= 32;
      refill(b);
    }
  }
  held = held << count | b->bits >> 1 >> (63 - count);
  drop(b, count);
  return held;
}

/* Takes a code that ends a band, and returns in how many blocks, this one included. */
INLINE int take_end(rf_bits *b, rf_code code) {
  drop(b, code.bits);
  return append_bits(b, 1, code.run);
}

/* Returns the set bit that has `run` others below it, or 0. */
INLINE uint64_t nth_bit(uint64_t bits, unsigned run, int deposits) {
#ifdef __x86_64__
  if (deposits) {
    __asm__("pdep %2, %1, %0" : "=r"(bits) : "r"((uint64_t)1 << run), "r"(bits));
    return bits;
  }
#endif
  while (run--) bits &= bits - 1;
  return bits & -bits;
}

/* One block of a scan of AC coefficients. */
typedef struct {
  rf_huffman *table;
  int first, last, unit, spare;
  int16_t *values;
  uint64_t *nonzero;
  int ended; /* blocks from here on that get no new coefficient */
} band;

INLINE int read_band(rf_bits *b, band *n) {
  if (n->ended) {
    n->ended--;
    return 0;
  }
  uint64_t nonzero = 0;
  int index = n->first - 1;
  while (index < n->last) {
    refill(b);
    rf_code code = next_code(b, n->table);
    if (code.step == END_BLOCK) {
      n->ended = take_end(b, code) - 1;
      break;
    }
    index += code.step;
    n->values[least(index, n->spare)] = take_value(b, code) * n->unit;
    nonzero |= (uint64_t)(code.size != 0) << (index & LAST);
  }
  *n->nonzero |= nonzero;
  return index > n->last;
}

/* A run counts only coefficients that are still zero. Each other one on its way has a bit of correction. */
INLINE int refine_band(rf_bits *b, band *n, int deposits) {
  uint64_t within = up_to(n->last) & ~up_to(n->first - 1);
  uint64_t known = *n->nonzero & within, zeros = ~known & within, found = 0, corrections = 0;
  int next = n->first;
  while (!n->ended && next <= n->last) {
    refill(b);
    rf_code code = next_code(b, n->table);
    if (code.step == END_BLOCK) {
      n->ended = take_end(b, code);
      break;
    }
    uint64_t place = nth_bit(zeros, code.run, deposits);
    if (!place || code.size > 1) return -1;
    int index = __builtin_ctzll(place);
    n->values[least(index, n->spare)] = take_value(b, code) * n->unit;
    found |= place & -(uint64_t)code.size;
    corrections = append_bits(b, corrections, index - next - code.run);
    zeros &= -(place << 1);
    next = index + 1;
  }
  if (n->ended) {
    n->ended--;
    corrections = append_bits(b, corrections, __builtin_popcountll(known >> next));
  }
  *n->nonzero |= found;
  corrections = corrections << 1 << (LAST - __builtin_popcountll(known));
  for (uint64_t kept = known & up_to(n->spare - 1); kept; kept &= kept - 1, corrections <<= 1) {
    int16_t *value = &n->values[__builtin_ctzll(kept)];
    *value += (*value < 0 ? -n->unit : n->unit) & (int64_t)corrections >> 63;
  }
  return 0;
}

INLINE int read_detail(rf_decoder *d, const rf_scan *scan, rf_bits b, int strips, int deposits) {
  progressive *s = d->own;
  int plane = scan->planes[0];
  const jpeg_component_info *component = &d->info.comp_info[plane];
  const coefficients *c = &s->held[plane];
  int columns = component->width_in_blocks, rows = least(component->height_in_blocks, strips * s->planes[plane].down);
  int refines = scan->refines;
  band n = {&s->tables[0], scan->first, scan->last, 1 << scan->low, c->spare};
  for (size_t y = 0; y < (size_t)rows; y++)
    for (int x = 0; x < columns; x++) {
      int restarted = begin_mcu(&s->stream, &b);
      if (restarted < 0) return -1;
      if (restarted) n.ended = 0;
      n.values = values_of(c, y * c->columns + x);
      n.nonzero = &c->nonzero[y * c->columns + x];
      if ((refines ? refine_band(&b, &n, deposits) : read_band(&b, &n)) || has_overrun(&s->stream, &b)) return -1;
    }
  return 0;
}

/* A scan of one plane has one block in each MCU, and none that only fills an MCU up. */
INLINE int read_means(rf_decoder *d, const rf_scan *scan, rf_bits b, int strips) {
  progressive *s = d->own;
  int columns = mcu_columns(d), rows = strips, alone = scan->count == 1;
  if (alone) {
    const jpeg_component_info *component = &d->info.comp_info[scan->planes[0]];
    columns = component->width_in_blocks;
    rows = least(component->height_in_blocks, strips * component->v_samp_factor);
  }
  uint32_t predictions[3] = {0};
  for (size_t row = 0; row < (size_t)rows; row++)
    for (int column = 0; column < columns; column++) {
      int restarted = begin_mcu(&s->stream, &b);
      if (restarted < 0) return -1;
      if (restarted) memset(predictions, 0, sizeof predictions);
      for (int i = 0; i < scan->count; i++) {
        const coefficients *c = &s->held[scan->planes[i]];
        int across = alone ? 1 : s->planes[scan->planes[i]].across, down = alone ? 1 : s->planes[scan->planes[i]].down;
        for (size_t y = row * down; y < (row + 1) * down; y++)
          for (int x = column * across, ignored = 0; x < (column + 1) * across; x++) {
            refill(&b);
            if (!scan->refines) predictions[i] += take(&b, &s->tables[i], &ignored);
            uint32_t bits = scan->refines ? append_bits(&b, 0, 1) : predictions[i];
            *values_of(c, y * c->columns + x) |= bits << scan->low;
          }
      }
      if (has_overrun(&s->stream, &b)) return -1;
    }
  return 0;
}

INLINE int read_scan(rf_decoder *d, const rf_scan *scan, rf_bits b, int strips, int deposits) {
  return scan->first == 0 ? read_means(d, scan, b, strips) : read_detail(d, scan, b, strips, deposits);
}

RF_MODERN static int read_scan_modern(rf_decoder *d, const rf_scan *scan, rf_bits b, int strips) {
#ifdef __x86_64__
  /* AMD's processors before Zen 3 have the instruction, and take hundreds of cycles for it. */
  if (!__builtin_cpu_is("amdfam15h") && !__builtin_cpu_is("amdfam17h")) return read_scan(d, scan, b, strips, 1);
#endif
  return read_scan(d, scan, b, strips, 0);
}

int rf_read_scan(rf_decoder *d, const rf_scan *scan, const uint8_t *data, size_t size, int strips, int portable) {
  progressive *s = d->own;
  int tables = scan->first == 0 && scan->refines ? 0 : scan->count;
  for (int i = 0; i < tables; i++) {
    memset(&s->tables[i], 0, sizeof s->tables[i]);
    if (rf_build_huffman(&s->tables[i], scan->tables[i], scan->tables[i] + 16, scan->first == 0)) return -1;
  }
  rf_bits b = rf_open_stream(&s->stream, data, size, scan->restart_interval);
  int failed = !portable && is_modern() ? read_scan_modern(d, scan, b, strips) : read_scan(d, scan, b, strips, 0);
  for (int i = 0; i < tables; i++) failed |= s->tables[i].invalid;
  return failed;
}

/* It is inlined with a constant n. */
INLINE void draw_blocks(rf_decoder *d, int plane, int n, int strip, int first, int end) {
  progressive *s = d->own;
  const rf_plane *p = &s->planes[plane];
  const coefficients *c = &s->held[plane];
  ptrdiff_t stride = d->strips[plane].stride;
  for (int y = 0; y < p->down; y++)
    for (int x = first * p->across; x < end * p->across; x++) {
      size_t block = (size_t)(strip * p->down + y) * c->columns + x;
      const int16_t *values = values_of(c, block);
      uint8_t *out = d->strips[plane].pix + n * (y * stride + x);
      uint8_t mean = d->means[plane].pix[y * d->means[plane].stride + x] = mean_level(p, values[0]);
      if (n == 1) {
        *out = mean;
        continue;
      }
      floats rows[DCTSIZE];
      begin_block(p, n, values[0], rows);
      for (uint64_t kept = c->nonzero[block] & up_to(p->last); kept; kept &= kept - 1)
        add_coefficient(p, __builtin_ctzll(kept), values[__builtin_ctzll(kept)], rows);
      end_block(p, n, rows, out, stride);
    }
}

INLINE void draw_strip(rf_decoder *d, int strip, int first, int end) {
  for (int i = 0; i < 3; i++) {
    int n = d->strips[i].block;
    if (n == 1) draw_blocks(d, i, 1, strip, first, end);
    else if (n == 2) draw_blocks(d, i, 2, strip, first, end);
    else if (n == 4) draw_blocks(d, i, 4, strip, first, end);
    else draw_blocks(d, i, 8, strip, first, end);
  }
}

RF_MODERN static void draw_strip_modern(rf_decoder *d, int strip, int first, int end) {
  draw_strip(d, strip, first, end);
}

void rf_draw_progressive(rf_decoder *d, int strip, int first, int end, int portable) {
  if (!portable && is_modern()) draw_strip_modern(d, strip, first, end);
  else draw_strip(d, strip, first, end);
}

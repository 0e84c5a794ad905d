#include "starts.h"

enum {
  /* A step may pass over this many coefficients before its last code, so it cannot pass a block's end. */
  LEAP = 15,
  BATCH = 64,
  /* By so many bits two lanes have nearly always met. */
  OVERLAP = 4 << 10,
  BEGINS = 4, /* marks a state; it is also the size of a start */
  /* A step takes at most a code of 16 bits and a value of 15, and a block at most a step for each coefficient. */
  STEP_BITS = 32,
  MCU_STEPS = D_MAX_BLOCKS_IN_MCU * DCTSIZE2,
};

/* The loops below check no index, so these bounds must hold for any data. */
#define BUFFER_BYTES sizeof(((rf_stream *)0)->buffer)
_Static_assert(MCU_STEPS * STEP_BITS / 8 + sizeof(uint64_t) <= MCU_BYTES, "a lane may begin at the data's end");
_Static_assert(LANE_STEPS % BATCH == 0 && MCU_STEPS <= LANE_STEPS, "a lane stops at exactly LANE_STEPS");
_Static_assert(LAST + LEAP + END_BLOCK < STATES_IN_BLOCK, "a step stays within its block's states");
_Static_assert(3 * PHASES << PEEK <= 0x10000 && BEGINS < 1 << PEEK, "a state's lower half holds its table");
_Static_assert(STATES_IN_BLOCK == 1 << 8 && D_MAX_BLOCKS_IN_MCU <= FAULTY, "a state's top byte is a place");
_Static_assert(FAULTY < 1 << START_SHIFT && BUFFER_BYTES * 8 <= UINT32_MAX >> START_SHIFT, "a start holds its bit");
_Static_assert(BEGINS == sizeof(uint32_t), "BEGINS advances a lane by one start");

static rf_skip skip_for(const rf_huffman *first, const rf_huffman *ac, unsigned seen, int leap) {
  rf_code code = first->codes[seen];
  int bits = code.bits, step = first == ac ? code.step : 1;
  while (bits > 0 && bits < PEEK && step <= leap) {
    code = ac->codes[(seen << bits) & ((1 << PEEK) - 1)];
    if (code.bits == 0 || bits + code.bits - code.size > PEEK) break;
    bits += code.bits;
    step += code.step;
  }
  return (rf_skip){bits, step};
}

/* A state has a block's place times STATES_IN_BLOCK, plus the coefficients read, in its upper
 * half. Its lower half has where its table of skips begins, and may have BEGINS. */
static uint32_t state_after(const int *tables, int places, int place, int read) {
  if (read > LAST) return state_after(tables, places, (place + 1) % places, 0);
  int phase = read == 0 ? 0 : read + LEAP <= LAST ? 1 : 2;
  return (uint32_t)(place * STATES_IN_BLOCK + read) << 16 | (tables[place] * PHASES + phase) << PEEK |
         (read ? 0 : BEGINS);
}

void rf_plan_starts(rf_starts *s, rf_huffman *const dc[3], rf_huffman *const ac[3], const int blocks[3]) {
  int tables[D_MAX_BLOCKS_IN_MCU], places = 0;
  for (int plane = 0, table = 0; plane < 3; plane++) {
    int is_new = plane == 0 || dc[plane] != dc[plane - 1] || ac[plane] != ac[plane - 1];
    if (is_new) table = plane;
    rf_skip *skips = &s->skips[table * PHASES << PEEK];
    for (unsigned seen = 0; is_new && seen < 1 << PEEK; seen++) {
      skips[seen] = skip_for(dc[plane], ac[plane], seen, LEAP);
      skips[1 << PEEK | seen] = skip_for(ac[plane], ac[plane], seen, LEAP);
      skips[2 << PEEK | seen] = skip_for(ac[plane], ac[plane], seen, 0);
    }
    for (int i = 0; i < blocks[plane]; i++, places++) {
      tables[places] = table;
      s->dc[places] = dc[plane];
      s->ac[places] = ac[plane];
    }
  }
  for (int i = 0; i < places * STATES_IN_BLOCK; i++)
    s->states[i] = state_after(tables, places, i / STATES_IN_BLOCK, i % STATES_IN_BLOCK);
}

typedef struct {
  uint32_t bit, state;
  uint32_t *next; /* where the start of the block after this one goes */
} lane;

__attribute__((noinline)) static rf_skip long_skip(const rf_starts *s, uint32_t state, uint32_t next16,
                                                   uint32_t *start) {
  int place = (state >> 16) / STATES_IN_BLOCK;
  rf_code code = rf_find_long_code(state & BEGINS ? s->dc[place] : s->ac[place], next16);
  if (code.bits) return (rf_skip){code.bits, state & BEGINS ? 1 : code.step};
  *start |= FAULTY;
  return (rf_skip){1, END_BLOCK};
}

/* It has no branch that depends on the data, but for the rare long code. */
INLINE void step(const rf_starts *s, const uint8_t *buffer, lane *l) {
  uint64_t bits = bits_at(buffer, l->bit);
  rf_skip skip = s->skips[(l->state & 0xf000) | bits >> (64 - PEEK)];
  if (__builtin_expect(skip.bits == 0, 0)) skip = long_skip(s, l->state, bits >> 48, l->next - 1);
  l->bit += skip.bits;
  l->state = s->states[(l->state >> 16) + skip.step];
  *l->next = l->bit << START_SHIFT | l->state >> 24;
  l->next = (uint32_t *)((char *)l->next + (l->state & BEGINS));
}

/* Reads until each lane is well into the next one's part, and sets `ends` to how many starts each has. */
INLINE void run_lanes(rf_starts *s, const rf_stream *stream, uint32_t from, int ends[LANES]) {
  uint32_t last = (stream->end - stream->buffer) * 8;
  /* The lanes stop together, so unless the data ends the last needs room to go on. */
  uint32_t part = (last - from) / (stream->at_marker ? LANES : LANES + 1);
  uint32_t limit = stream->at_marker ? (BUFFER_BYTES - MCU_BYTES) * 8 : last;
  lane l[LANES];
  for (int i = 0; i < LANES; i++) {
    l[i] = (lane){from + i * part, s->states[0], &s->lanes[i][1]};
    s->lanes[i][0] = l[i].bit << START_SHIFT;
  }
  for (int steps = 0, goes_on = 1; goes_on;) {
    for (int i = 0; i < BATCH; i++) {
#pragma GCC unroll 4
      for (int n = 0; n < LANES; n++) step(s, stream->buffer, &l[n]);
    }
    steps += BATCH;
    int is_short = 0, has_room = steps < LANE_STEPS;
#pragma GCC unroll 4
    for (int n = 0; n < LANES; n++) {
      is_short |= l[n].bit < from + (n + 1) * part + OVERLAP;
      has_room &= l[n].bit + BATCH * STEP_BITS <= limit;
    }
    goes_on = steps < MCU_STEPS || (is_short && has_room);
  }
  for (int i = 0; i < LANES; i++) ends[i] = l[i].next - s->lanes[i];
}

RF_MODERN static void run_lanes_modern(rf_starts *s, const rf_stream *stream, uint32_t from, int ends[LANES]) {
  run_lanes(s, stream, from, ends);
}

/* Moves two lanes' cursors on to the first start that they share, and returns whether there is one. */
static int meet(const uint32_t *a, int *i, int a_end, const uint32_t *b, int *j, int b_end) {
  for (int low = *i, high = a_end; low < high;) {
    *i = (low + high) / 2;
    if (a[*i] < (b[0] & ~FAULTY)) low = ++*i;
    else high = *i;
  }
  while (*i < a_end && *j < b_end) {
    uint32_t ours = a[*i] & ~FAULTY, theirs = b[*j] & ~FAULTY;
    if (ours == theirs) return 1;
    ++*(ours < theirs ? i : j);
  }
  return 0;
}

int rf_find_starts(rf_starts *s, const rf_stream *stream, uint32_t from, int portable) {
  int ends[LANES], count = 0;
  if (!portable && is_modern()) run_lanes_modern(s, stream, from, ends);
  else run_lanes(s, stream, from, ends);
  for (int n = 0, first = 0, met = 1; met; n++) {
    /* The first lane's first MCU is taken whole, whatever the others make of it.
     * That lane has so many starts, as it has taken at least MCU_STEPS. */
    int end = n ? first : D_MAX_BLOCKS_IN_MCU + 1, next_first = 0;
    met = n + 1 < LANES && meet(s->lanes[n], &end, ends[n], s->lanes[n + 1], &next_first, ends[n + 1]);
    if (!met) end = ends[n];
    memcpy(s->starts + count, s->lanes[n] + first, (end - first) * sizeof *s->starts);
    count += end - first;
    first = next_first;
  }
  uint32_t last = (stream->end - stream->buffer) * 8;
  while (count > 1 && s->starts[count - 1] >> START_SHIFT > last) count--;
  return count;
}

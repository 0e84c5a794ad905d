#ifndef RF_STARTS_H
#define RF_STARTS_H

/* Finds where the blocks of a sequential JPEG begin, without decoding them.
 *
 * Each code's place depends on the one before, so one reader leaves most of a processor idle. Four
 * lanes therefore read at once, three of them from a guess. Huffman codes fall into step by
 * themselves, and a lane counts from the first block that the one before it finds too. */

#include "huffman.h"

enum {
  LANES = 4,
  LANE_STEPS = 1 << 16,
  /* A lane has the start that it begins at, and at most one more for each step. */
  LANE_STARTS = LANE_STEPS + 1,
  /* A start is its bit in the stream's buffer, a mark for a faulty code, and its block's place in the MCU. */
  START_SHIFT = 5,
  FAULTY = 16,
  /* The first codes of a block, those in its middle, and one at a time near its end. */
  PHASES = 3,
  STATES_IN_BLOCK = 256,
};

typedef struct {
  /* Whole codes that PEEK bits show. `bits` is 0 for a long code. */
  rf_skip skips[3 * PHASES << PEEK];
  /* See state_after. */
  uint32_t states[D_MAX_BLOCKS_IN_MCU * STATES_IN_BLOCK];
  rf_huffman *dc[D_MAX_BLOCKS_IN_MCU], *ac[D_MAX_BLOCKS_IN_MCU];
  uint32_t lanes[LANES][LANE_STARTS];
  /* The lanes end to end. In a flat image every step ends a block, and every lane is full. */
  uint32_t starts[LANES * LANE_STARTS];
} rf_starts;

/* The arrays give each plane's tables, and its number of blocks in an MCU. */
void rf_plan_starts(rf_starts *s, rf_huffman *const dc[3], rf_huffman *const ac[3], const int blocks[3]);

/* Fills `starts` from an MCU that begins at a bit of the buffer, and returns their number.
 * That is more than an MCU has, unless the stream's data ends. `from` must not lie past the
 * data, and no start that is returned does. */
int rf_find_starts(rf_starts *s, const rf_stream *stream, uint32_t from, int portable);

#endif

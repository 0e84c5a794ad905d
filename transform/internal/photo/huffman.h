#ifndef RF_HUFFMAN_H
#define RF_HUFFMAN_H

/* Reads the entropy-coded data of a sequential JPEG. Most of a photo's bits are
 * fine detail that a reduced picture has no use for, and these tables pass over
 * several such codes in one step, which libjpeg cannot do. */

#include <string.h>

#include "photo.h"

#define INLINE static inline __attribute__((always_inline))

enum {
  PEEK = 12,      /* bits that index a table */
  LAST = 63,      /* zigzag index of a block's last coefficient */
  END_BLOCK = 64, /* a step that takes any index past LAST */
  ENDS = 128,     /* marks a skip whose last code ends the block */
  /* The most that one MCU can take up, and the reader's look-ahead. */
  MCU_BYTES = D_MAX_BLOCKS_IN_MCU * 64 * 4 + 16,
  CHUNK = 32 << 10,
};

/* One code: its bits with those of its value, how far it moves the zigzag index,
 * and the bits of the value alone. `bits` is 0 if the code is longer than PEEK. */
typedef struct {
  uint8_t bits, step, size, unused;
} rf_code;

/* As many whole codes as PEEK bits show. */
typedef struct {
  uint8_t bits, step;
} rf_skip;

typedef struct {
  rf_code codes[1 << PEEK];
  rf_skip skips[1 << PEEK];
  /* By length: the first code past those of that length, and where their symbols are. */
  int32_t limit[17], offset[17];
  uint8_t symbols[256];
  int invalid; /* the data held a code that the table lacks */
} rf_huffman;

int rf_build_huffman(rf_huffman *table, const JHUFF_TBL *from, int is_dc);
rf_code rf_long_code(rf_huffman *table, uint32_t next16);

typedef struct {
  uint64_t bits; /* the next bits, from the top */
  unsigned count;
  const uint8_t *next;
} rf_bits;

/* Holds a stretch of the data without its byte stuffing, so that reading bits
 * needs no branch. An MCU may read past `end`, but never past the buffer. */
typedef struct {
  const uint8_t *file, *file_end;
  uint8_t *end;
  int at_marker;
  uint8_t buffer[CHUNK + MCU_BYTES];
} rf_stream;

const uint8_t *rf_top_up(rf_stream *stream, const uint8_t *next);
int rf_pass_restart(rf_stream *stream, int number);

/* Leaves at least 56 bits. */
INLINE void refill(rf_bits *b) {
  uint64_t word;
  memcpy(&word, b->next, sizeof word);
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
  word = __builtin_bswap64(word);
#endif
  b->bits |= word >> b->count;
  b->next += (63 - b->count) >> 3;
  b->count |= 56;
}

INLINE void drop(rf_bits *b, unsigned bits) {
  b->bits <<= bits;
  b->count -= bits;
}

/* Takes one code, of up to 31 bits. Returns its value and advances *index. */
INLINE int take(rf_bits *b, rf_huffman *table, int *index) {
  rf_code code = table->codes[b->bits >> (64 - PEEK)];
  if (__builtin_expect(code.bits == 0, 0)) code = rf_long_code(table, b->bits >> 48);
  uint64_t value = b->bits << (code.bits - code.size);
  drop(b, code.bits);
  *index += code.step;
  /* A value that begins with a 0 bit is negative. */
  return (int)(value >> 1 >> (63 - code.size)) - (int)((int64_t)~value >> 63 & ((1 << code.size) - 1));
}

/* Passes over the rest of a block. */
INLINE void skip_block(rf_bits *b, rf_huffman *table, int index) {
  while (index < LAST) {
    refill(b);
    rf_skip skip = table->skips[b->bits >> (64 - PEEK)];
    if (index + skip.step < LAST) {
      index += skip.step;
      drop(b, skip.bits);
      skip = table->skips[b->bits >> (64 - PEEK)];
      if (index + skip.step < LAST) {
        index += skip.step;
        drop(b, skip.bits);
        continue;
      }
    }
    if ((unsigned)(index + skip.step - ENDS) < LAST) {
      drop(b, skip.bits);
      return;
    }
    /* A long code, or a block that may fill up and so end without an end code. */
    refill(b);
    take(b, table, &index);
  }
}

#endif

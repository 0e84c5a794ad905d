#ifndef RF_HUFFMAN_H
#define RF_HUFFMAN_H

/* Reads the entropy-coded data of a JPEG. Most of a photo's bits are
 * fine detail that a reduced image has no use for, and these tables pass over
 * several such codes in one step, which libjpeg cannot do. */

#include <string.h>

#include "photo.h"

#define INLINE static inline __attribute__((always_inline))

#ifdef __x86_64__
#define RF_MODERN __attribute__((target("avx2,bmi,bmi2,popcnt,movbe")))
INLINE int is_modern(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"); }
#else
#define RF_MODERN
INLINE int is_modern(void) { return 0; }
#endif

enum {
  PEEK = 12,      /* bits that index a table */
  LAST = 63,      /* zigzag index of a block's last coefficient */
  END_BLOCK = 64, /* a step that takes any index past LAST */
  ENDS = 128,     /* marks a skip whose last code ends the block */
  /* The most that one MCU can take up, and the reader's look-ahead. */
  MCU_BYTES = D_MAX_BLOCKS_IN_MCU * 64 * 4 + 16,
  CHUNK = 96 << 10,
};

/* One code: its bits with those of its value, how far it moves the zigzag index,
 * the bits of the value alone, and its run of zeros. `bits` is 0 if the code is longer than PEEK. */
typedef struct {
  uint8_t bits, step, size, run;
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

/* `counts` has the number of codes of each length from 1 to 16. The table must start zeroed. */
int rf_build_huffman(rf_huffman *table, const uint8_t *counts, const uint8_t *symbols, int is_dc);
void rf_build_skips(rf_huffman *table);
/* For a code that the table lacks, the first gives no bits, and the second marks the table. */
rf_code rf_find_long_code(const rf_huffman *table, uint32_t next16);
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
  unsigned restart_interval, until_restart, restarts;
  uint8_t buffer[CHUNK + 2 * MCU_BYTES];
} rf_stream;

rf_bits rf_open_stream(rf_stream *stream, const uint8_t *data, size_t size, unsigned restart_interval);
const uint8_t *rf_top_up(rf_stream *stream, const uint8_t *next);
int rf_pass_restart(rf_stream *stream, ptrdiff_t unread_bits);

INLINE ptrdiff_t unread_bits(const rf_stream *s, const rf_bits *b) {
  return (s->end - b->next) * 8 + (ptrdiff_t)b->count;
}

/* Makes ready the bits of an MCU. Returns 1 after a restart marker, and -1 if that is missing. */
INLINE int begin_mcu(rf_stream *s, rf_bits *b) {
  int restarts = s->restart_interval && s->until_restart-- == 0;
  if (restarts) {
    if (rf_pass_restart(s, unread_bits(s, b))) return -1;
    *b = (rf_bits){.next = s->buffer};
  }
  if (!s->at_marker && s->end - b->next < MCU_BYTES) b->next = rf_top_up(s, b->next);
  return restarts;
}

INLINE int has_overrun(const rf_stream *s, const rf_bits *b) { return unread_bits(s, b) < 0; }

INLINE uint64_t big_endian_at(const uint8_t *bytes) {
  uint64_t word;
  memcpy(&word, bytes, sizeof word);
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? __builtin_bswap64(word) : word;
}

/* Returns at least 56 bits. */
INLINE uint64_t bits_at(const uint8_t *buffer, uint32_t bit) { return big_endian_at(buffer + bit / 8) << bit % 8; }

INLINE rf_bits reader_at(const uint8_t *buffer, uint32_t bit) {
  return (rf_bits){bits_at(buffer, bit), 56 - bit % 8, buffer + bit / 8 + 7};
}

/* Leaves at least 56 bits. */
INLINE void refill(rf_bits *b) {
  b->bits |= big_endian_at(b->next) >> b->count;
  b->next += (63 - b->count) >> 3;
  b->count |= 56;
}

INLINE void drop(rf_bits *b, unsigned bits) {
  b->bits <<= bits;
  b->count -= bits;
}

INLINE rf_code next_code(const rf_bits *b, rf_huffman *table) {
  rf_code code = table->codes[b->bits >> (64 - PEEK)];
  return __builtin_expect(code.bits == 0, 0) ? rf_long_code(table, b->bits >> 48) : code;
}

/* Takes a code and its value, which have up to 31 bits. */
INLINE int take_value(rf_bits *b, rf_code code) {
  uint64_t value = b->bits << (code.bits - code.size);
  drop(b, code.bits);
  /* A value that begins with a 0 bit is negative. */
  return (int)(value >> 1 >> (63 - code.size)) - (int)((int64_t)~value >> 63 & ((1 << code.size) - 1));
}

/* Returns the next value, and advances *index. */
INLINE int take(rf_bits *b, rf_huffman *table, int *index) {
  rf_code code = next_code(b, table);
  *index += code.step;
  return take_value(b, code);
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

#include "huffman.h"

static rf_code code_for(int length, int symbol) {
  enum { SIXTEEN_ZEROS = 0xf0 };
  int size = symbol & 15;
  int step = (size || symbol == SIXTEEN_ZEROS) ? (symbol >> 4) + 1 : END_BLOCK;
  return (rf_code){length + size, step, size, symbol >> 4};
}

/* Only the last code's value may lie beyond the bits that are seen. */
static rf_skip skip_for(const rf_huffman *table, unsigned seen) {
  int bits = 0, step = 0;
  while (bits < PEEK) {
    rf_code code = table->codes[(seen << bits) & ((1 << PEEK) - 1)];
    if (code.bits == 0 || bits + code.bits - code.size > PEEK) break;
    if (code.step == END_BLOCK) return (rf_skip){bits + code.bits, step + ENDS};
    if (step + code.step >= LAST) break;
    bits += code.bits;
    step += code.step;
  }
  return (rf_skip){bits, bits ? step : END_BLOCK};
}

int rf_build_huffman(rf_huffman *table, const uint8_t *counts, const uint8_t *symbols, int is_dc) {
  int code = 0, count = 0;
  for (int length = 1; length <= 16; length++, code <<= 1) {
    int codes = counts[length - 1];
    table->offset[length] = count - code;
    if (count + codes > 256 || code + codes > 1 << length) return -1;
    for (int i = 0; i < codes; i++, code++, count++) {
      int symbol = table->symbols[count] = symbols[count];
      if (is_dc && symbol > 15) return -1;
      for (int tail = 0; length <= PEEK && tail < 1 << (PEEK - length); tail++)
        table->codes[code << (PEEK - length) | tail] = code_for(length, symbol);
    }
    table->limit[length] = code;
  }
  return 0;
}

void rf_build_skips(rf_huffman *table) {
  for (unsigned seen = 0; seen < 1 << PEEK; seen++) table->skips[seen] = skip_for(table, seen);
}

rf_code rf_find_long_code(const rf_huffman *table, uint32_t next16) {
  for (int length = PEEK + 1; length <= 16; length++) {
    int32_t code = next16 >> (16 - length);
    if (code < table->limit[length]) return code_for(length, table->symbols[code + table->offset[length]]);
  }
  return (rf_code){0};
}

rf_code rf_long_code(rf_huffman *table, uint32_t next16) {
  rf_code code = rf_find_long_code(table, next16);
  if (code.bits) return code;
  table->invalid = 1;
  return code_for(16, 0);
}

rf_bits rf_open_stream(rf_stream *s, const uint8_t *data, size_t size, unsigned restart_interval) {
  s->file = data;
  s->file_end = data + size;
  s->end = s->buffer;
  s->at_marker = s->restarts = 0;
  s->restart_interval = s->until_restart = restart_interval;
  return (rf_bits){.next = s->buffer};
}

/* Moves what is unread to the front and fills up, as far as the next marker.
 * Returns the new place of `next`. */
const uint8_t *rf_top_up(rf_stream *s, const uint8_t *next) {
  size_t unread = s->end - next;
  memmove(s->buffer, next, unread);
  uint8_t *out = s->buffer + unread;
  uint8_t *full = s->buffer + CHUNK;
  while (out < full && !s->at_marker) {
    size_t left = s->file_end - s->file;
    size_t room = full - out;
    size_t length = left < room ? left : room;
    const uint8_t *escape = memchr(s->file, 0xff, length);
    if (escape) length = escape - s->file;
    memcpy(out, s->file, length);
    out += length;
    s->file += length;
    if (escape && escape + 1 < s->file_end && escape[1] == 0) {
      *out++ = 0xff;
      s->file += 2;
    } else if (escape || s->file == s->file_end) {
      s->at_marker = 1;
    }
  }
  s->end = out;
  return s->buffer;
}

/* Steps over the restart marker that must come next, and empties the buffer. */
int rf_pass_restart(rf_stream *s, ptrdiff_t unread_bits) {
  rf_top_up(s, s->end);
  if (unread_bits >= 8 || s->end != s->buffer) return -1;
  while (s->file < s->file_end && *s->file == 0xff) s->file++;
  if (s->file == s->file_end || *s->file++ != JPEG_RST0 + s->restarts++ % 8) return -1;
  s->until_restart = s->restart_interval - 1;
  s->at_marker = 0;
  return 0;
}

#ifndef RF_PHOTO_H
#define RF_PHOTO_H

/* Fused multiply-add would let two ways to the same pixel round differently. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#elif !defined(__x86_64__)
#pragma GCC optimize("fp-contract=off")
#endif

#include <setjmp.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <jpeglib.h>

/* libjpeg reports an error by a call that must not return, so each entry point
 * sets `jump` first. Functions return non-zero on failure, with `message` set. */
typedef struct {
  struct jpeg_error_mgr manager;
  jmp_buf jump;
  int ran_out; /* the compressed data ended before the image did */
  int left_over; /* bytes lay unused before the end marker */
  char message[JMSG_LENGTH_MAX];
} rf_errors;

struct jpeg_error_mgr *rf_catch(rf_errors *errors);

/* One plane's part of a row of MCUs. */
typedef struct {
  uint8_t *pix;
  JSAMPARRAY lines;
  int stride, rows;
  int block; /* pixels that a block's side of 8 is decoded to */
} rf_strip;

typedef struct {
  struct jpeg_decompress_struct info;
  rf_errors errors;
  void *own; /* the state of our decoder, which the caller frees */
  /* The latest strips. Our decoders also give them at one pixel a block. */
  rf_strip strips[3], means[3];
} rf_decoder;

int rf_open(rf_decoder *d, const uint8_t *data, size_t size);
void rf_allocate_strip(rf_decoder *d, rf_strip *strip, int columns, int rows, int block);
int rf_read_through(rf_decoder *d);

/* libjpeg's decoder, for any file. */
int rf_start_planes(rf_decoder *d, int shrink);
int rf_read_planes(rf_decoder *d, int wanted);

/* Ours, which fail without a message. They draw a strip's MCUs from `first` up to `end`. */
int rf_start_sequential(rf_decoder *d, const int blocks[3], int finds_starts);
int rf_read_sequential(rf_decoder *d, int first, int end, int portable);

/* The caller has checked that a scan is valid, and that its plane is drawn with AC coefficients if it has any. */
typedef struct {
  int count, planes[3];
  int first, last, low, refines;
  unsigned restart_interval;
  uint8_t tables[3][16 + 256];
} rf_scan;

/* It sets `last` to the last zigzag index that each plane is drawn with. */
int rf_start_progressive(rf_decoder *d, const int blocks[3], int last[3]);
int rf_read_scan(rf_decoder *d, const rf_scan *scan, const uint8_t *data, size_t size, int strips, int portable);
void rf_draw_progressive(rf_decoder *d, int strip, int first, int end, int portable);

/* When `cb` is NULL, `first` has RGB pixels, or for WebP perhaps RGBA.
 * The caller frees *out, with free or WebPFree, whether they fail or not. */
int rf_encode_jpeg(rf_errors *errors, uint8_t *first, uint8_t *cb, uint8_t *cr, int width, int height,
                   int subsample, int quality, uint8_t **out, unsigned long *size);
int rf_encode_webp(uint8_t *first, uint8_t *cb, uint8_t *cr, int width, int height, int alpha,
                   int quality, int effort, uint8_t **out, size_t *size);
int rf_encode_lossless_webp(uint8_t *pix, int width, int height, int alpha, int level, uint8_t **out, size_t *size);

#endif

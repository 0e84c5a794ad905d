#include "photo.h"

#include <jerror.h>

static void fail(j_common_ptr info) {
  rf_errors *errors = (rf_errors *)info->err;
  info->err->format_message(info, errors->message);
  longjmp(errors->jump, 1);
}

/* Many cameras write files that draw warnings, so none is an error. */
static void note(j_common_ptr info, int level) {
  rf_errors *errors = (rf_errors *)info->err;
  int code = info->err->msg_code;
  const int *details = info->err->msg_parm.i;
  int ends_before_restart = code == JWRN_MUST_RESYNC && details[0] == JPEG_EOI;
  if (code == JWRN_HIT_MARKER || code == JWRN_ARITH_BAD_CODE || ends_before_restart) errors->ran_out = 1;
  if (code == JWRN_EXTRANEOUS_DATA && details[1] == JPEG_EOI) errors->left_over = 1;
}

struct jpeg_error_mgr *rf_catch(rf_errors *errors) {
  jpeg_std_error(&errors->manager);
  errors->manager.error_exit = fail;
  errors->manager.emit_message = note;
  return &errors->manager;
}

int rf_open(rf_decoder *d, const uint8_t *data, size_t size) {
  d->info.err = rf_catch(&d->errors);
  if (setjmp(d->errors.jump)) return -1;
  jpeg_create_decompress(&d->info);
  jpeg_mem_src(&d->info, data, size);
  jpeg_read_header(&d->info, TRUE);
  return 0;
}

/* Columns and rows count blocks. */
void rf_allocate_strip(rf_decoder *d, rf_strip *strip, int columns, int rows, int block) {
  j_common_ptr common = (j_common_ptr)&d->info;
  strip->block = block;
  strip->rows = rows * block;
  /* Vector code may write up to 64 bytes past a row. */
  strip->stride = (columns * block + 127) & ~63;
  strip->pix = common->mem->alloc_large(common, JPOOL_IMAGE, (size_t)strip->stride * strip->rows);
  strip->lines = common->mem->alloc_small(common, JPOOL_IMAGE, strip->rows * sizeof(JSAMPROW));
  for (int y = 0; y < strip->rows; y++) strip->lines[y] = strip->pix + (size_t)y * strip->stride;
}

static void start(rf_decoder *d, int shrink) {
  d->info.scale_num = 1;
  d->info.scale_denom = shrink;
  /* It would blur a progressive image whose detail was left out on purpose. */
  d->info.do_block_smoothing = FALSE;
  jpeg_start_decompress(&d->info);
}

#if JPEG_LIB_VERSION >= 70
#define SCALED_BLOCK(component) ((component)->DCT_h_scaled_size)
#else
#define SCALED_BLOCK(component) ((component)->DCT_scaled_size)
#endif

int rf_start_planes(rf_decoder *d, int shrink) {
  if (setjmp(d->errors.jump)) return -1;
  d->info.raw_data_out = TRUE;
  d->info.out_color_space = JCS_YCbCr;
  start(d, shrink);
  for (int i = 0; i < 3; i++) {
    jpeg_component_info *component = &d->info.comp_info[i];
    rf_allocate_strip(d, &d->strips[i], component->width_in_blocks, component->v_samp_factor, SCALED_BLOCK(component));
  }
  return 0;
}

/* A strip that is not wanted must still be entropy-decoded, but skips the inverse DCT. */
int rf_read_planes(rf_decoder *d, int wanted) {
  if (setjmp(d->errors.jump)) return -1;
  for (int i = 0; i < 3; i++) d->info.comp_info[i].component_needed = wanted;
  JSAMPARRAY lines[3] = {d->strips[0].lines, d->strips[1].lines, d->strips[2].lines};
  jpeg_read_raw_data(&d->info, lines, MAX_SAMP_FACTOR * DCTSIZE);
  return 0;
}

/* A file that ends between two scans draws no warning. */
static int lacks_scans(j_decompress_ptr info) {
  for (int i = 0; i < info->num_components; i++) {
    /* A plane gets its table with its first scan. */
    if (!info->comp_info[i].quant_table) return 1;
    for (int k = 0; info->progressive_mode && k < DCTSIZE2; k++)
      if (info->coef_bits[i][k] != 0) return 1;
  }
  return 0;
}

/* Decodes the whole image, as cheaply as can be, for the sake of its warnings. */
int rf_read_through(rf_decoder *d) {
  if (setjmp(d->errors.jump)) return -1;
  start(d, 8);
  if (lacks_scans(&d->info)) d->errors.ran_out = 1;
  rf_allocate_strip(d, &d->strips[0], d->info.output_width * d->info.output_components, 1, 1);
  while (d->info.output_scanline < d->info.output_height && !d->errors.ran_out)
    jpeg_read_scanlines(&d->info, d->strips[0].lines, 1);
  if (!d->errors.ran_out && d->info.arith_code) jpeg_finish_decompress(&d->info);
  return 0;
}

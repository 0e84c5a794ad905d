#include <string.h>
#include <webp/encode.h>

#include "photo.h"

/* Raw input must come in whole blocks, so each strip is copied with its last
 * row and column repeated. */
static void write_planes(j_compress_ptr info, uint8_t *const planes[3]) {
  JSAMPARRAY strips[3];
  for (int i = 0; i < 3; i++)
    strips[i] = info->mem->alloc_sarray((j_common_ptr)info, JPOOL_IMAGE, info->comp_info[i].width_in_blocks * DCTSIZE,
                                        info->comp_info[i].v_samp_factor * DCTSIZE);
  for (size_t strip = 0; info->next_scanline < info->image_height; strip++) {
    for (int i = 0; i < 3; i++) {
      jpeg_component_info *component = &info->comp_info[i];
      size_t width = component->downsampled_width, last = component->downsampled_height - 1;
      size_t rows = component->v_samp_factor * DCTSIZE;
      for (size_t row = 0, y = strip * rows; row < rows; row++, y++) {
        const uint8_t *from = planes[i] + (y < last ? y : last) * width;
        memcpy(strips[i][row], from, width);
        memset(strips[i][row] + width, from[width - 1], component->width_in_blocks * DCTSIZE - width);
      }
    }
    jpeg_write_raw_data(info, strips, info->max_v_samp_factor * DCTSIZE);
  }
}

static void write_pixels(j_compress_ptr info, uint8_t *rgb) {
  while (info->next_scanline < info->image_height) {
    JSAMPROW row = rgb + (size_t)info->next_scanline * info->image_width * 3;
    jpeg_write_scanlines(info, &row, 1);
  }
}

int rf_encode_jpeg(rf_errors *errors, uint8_t *first, uint8_t *cb, uint8_t *cr, int width, int height,
                   int subsample, int quality, uint8_t **out, unsigned long *size) {
  struct jpeg_compress_struct info = {.err = rf_catch(errors)};
  if (setjmp(errors->jump)) {
    /* Only this brings *out up to date after the buffer has grown. */
    if (info.dest) info.dest->term_destination(&info);
    jpeg_destroy_compress(&info);
    return -1;
  }
  jpeg_create_compress(&info);
  jpeg_mem_dest(&info, out, size);
  info.image_width = width;
  info.image_height = height;
  info.input_components = 3;
  info.in_color_space = cb ? JCS_YCbCr : JCS_RGB;
  jpeg_set_defaults(&info);
  jpeg_set_quality(&info, quality, TRUE);
  info.optimize_coding = TRUE;
  info.raw_data_in = cb != NULL;
  info.comp_info[0].h_samp_factor = info.comp_info[0].v_samp_factor = subsample ? 2 : 1;
  jpeg_start_compress(&info, TRUE);
  if (cb) write_planes(&info, (uint8_t *const[]){first, cb, cr});
  else write_pixels(&info, first);
  jpeg_finish_compress(&info);
  jpeg_destroy_compress(&info);
  return 0;
}

static int import_pixels(WebPPicture *picture, const uint8_t *pix, int alpha) {
  return alpha ? WebPPictureImportRGBA(picture, pix, picture->width * 4)
               : WebPPictureImportRGB(picture, pix, picture->width * 3);
}

/* Frees the image, which has its pixels if `loaded`. */
static int write_webp(const WebPConfig *config, WebPPicture *picture, int loaded, uint8_t **out, size_t *size) {
  WebPMemoryWriter writer;
  WebPMemoryWriterInit(&writer);
  picture->writer = WebPMemoryWrite;
  picture->custom_ptr = &writer;
  int done = loaded && WebPEncode(config, picture);
  int code = picture->error_code;
  WebPPictureFree(picture);
  *out = writer.mem;
  *size = writer.size;
  return done ? 0 : code ? code : -1;
}

int rf_encode_lossless_webp(uint8_t *pix, int width, int height, int alpha, int level, uint8_t **out, size_t *size) {
  WebPConfig config;
  WebPPicture picture;
  if (!WebPConfigInit(&config) || !WebPConfigLosslessPreset(&config, level) || !WebPPictureInit(&picture)) return -1;
  picture.use_argb = 1;
  picture.width = width;
  picture.height = height;
  return write_webp(&config, &picture, import_pixels(&picture, pix, alpha), out, size);
}

int rf_encode_webp(uint8_t *first, uint8_t *cb, uint8_t *cr, int width, int height, int alpha,
                   int quality, int effort, uint8_t **out, size_t *size) {
  WebPConfig config;
  WebPPicture picture;
  if (!WebPConfigPreset(&config, WEBP_PRESET_DEFAULT, quality) || !WebPPictureInit(&picture)) return -1;
  config.method = effort;
  /* Below effort 3 libwebp picks modes without weighing their bits. Stronger
   * deblocking wins back most of the distortion that this costs, by both
   * SSIMULACRA and Butteraugli, and a third of a step of quality part of the bytes. */
  if (effort < 3 && quality < 100) {
    config.filter_strength = 100;
    config.quality -= 0.3f;
  }
  picture.width = width;
  picture.height = height;
  if (cb) {
    picture.y = first;
    picture.u = cb;
    picture.v = cr;
    picture.y_stride = width;
    picture.uv_stride = (width + 1) / 2;
  }
  return write_webp(&config, &picture, cb || import_pixels(&picture, first, alpha), out, size);
}

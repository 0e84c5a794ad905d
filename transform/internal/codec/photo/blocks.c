#include "blocks.h"

#include <math.h>

static double sinc(double x) { return x == 0 ? 1 : sin(M_PI * x) / (M_PI * x); }

/* The n-point inverse DCT, damped as averaging the pixels would damp it. That is
 * libjpeg's reduced image without its aliasing. */
static void plan_transform(rf_plane *p, const JQUANT_TBL *quant, int n) {
  for (int u = 0; u < n; u++)
    for (int x = 0; x < n; x++) {
      double undamped = (u ? 0.5 : sqrt(0.125)) * cos((2 * x + 1) * u * M_PI / (2 * n));
      p->basis[u][x] = undamped * sinc(u / (2.0 * n)) / sinc(u / 16.0);
    }
  for (int index = 0, diagonal = 0; diagonal <= 14; diagonal++)
    for (int i = 0; i <= diagonal; i++) {
      int v = diagonal % 2 ? i : diagonal - i;
      int u = diagonal - v;
      if (u >= DCTSIZE || v >= DCTSIZE) continue;
      if (u < n && v < n) {
        p->last = index;
        p->row[index] = v;
        for (int x = 0; x < n; x++) p->wave[index][x] = p->basis[u][x] * quant->quantval[v * DCTSIZE + u];
      }
      index++;
    }
}

int rf_plan_planes(rf_decoder *d, rf_plane planes[3], const int blocks[3]) {
  j_decompress_ptr info = &d->info;
  if (info->arith_code || info->data_precision != 8) return -1;
  for (int i = 0, total = 0; i < 3; i++) {
    jpeg_component_info *c = &info->comp_info[i];
    rf_plane *p = &planes[i];
    p->across = c->h_samp_factor;
    p->down = c->v_samp_factor;
    total += p->across * p->down;
    if (total > D_MAX_BLOCKS_IN_MCU) return -1;
    if ((unsigned)c->quant_tbl_no >= NUM_QUANT_TBLS || !info->quant_tbl_ptrs[c->quant_tbl_no]) return -1;
    plan_transform(p, info->quant_tbl_ptrs[c->quant_tbl_no], blocks[i]);
    int columns = mcu_columns(d) * p->across;
    rf_allocate_strip(d, &d->strips[i], columns, p->down, blocks[i]);
    rf_allocate_strip(d, &d->means[i], columns, p->down, 1);
  }
  return 0;
}

package worker

/*
#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

static void trim_heap(void) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}
*/
import "C"

import "runtime/debug"

// releaseMemory gives the system what Go and the C libraries have freed but kept. The next
// render pays for it in page faults, which is still far less than a new worker costs.
func releaseMemory() {
	debug.FreeOSMemory()
	C.trim_heap()
}

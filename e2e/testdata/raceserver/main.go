// Command raceserver is refract for a build with the race detector. Its workers run the
// binary named refract in the same folder, which is built without the detector. A worker
// renders one job at a time, and the detector would double the cost of its renders.
package main

/*
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// A constructor runs before the Go runtime, the race detector and libvips have started.
__attribute__((constructor)) static void exec_plain_worker(int argc, char **argv) {
	if (argc < 2 || strcmp(argv[1], "worker") != 0) return;
	char path[4096];
	snprintf(path, sizeof path, "%s/refract", dirname(strdup(argv[0])));
	argv[0] = path;
	execv(path, argv);
	perror(path);
	_exit(1);
}
*/
import "C"

import (
	"os"

	"github.com/refract/refract/app"
)

func main() { os.Exit(app.Main("", os.Args[1:])) }

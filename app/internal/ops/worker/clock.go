package worker

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// processorTime returns what all of a worker's threads have had. Only Linux tells.
func (p *process) processorTime() (_ time.Duration, known bool) {
	// This is the clock that clock_getcpuclockid(3) names.
	clock := int32(^p.command.Process.Pid<<3 | 2)
	var used unix.Timespec
	if runtime.GOOS != "linux" || unix.ClockGettime(clock, &used) != nil {
		return 0, false
	}
	return time.Duration(used.Nano()), true
}

// wantsProcessor tells a worker that waits to be scheduled from one that hangs.
func (p *process) wantsProcessor() bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", p.command.Process.Pid))
	for _, thread := range threads {
		// The state follows the name, which is in brackets and may hold anything.
		stat, _ := os.ReadFile(thread)
		if bytes.HasPrefix(stat[bytes.LastIndexByte(stat, ')')+1:], []byte(" R")) {
			return true
		}
	}
	return false
}

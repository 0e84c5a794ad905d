package worker

import (
	"os/exec"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// timerSlack lets a worker's timers be late. Go's monitor thread would otherwise wake some
// sixty times at the start of each render, which costs a thumbnail several percent.
const timerSlack = 2 * time.Millisecond

// spawn starts a command, which inherits the slack of the thread that does so.
func spawn(command *exec.Cmd) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(timerSlack), 0, 0, 0)
	// Zero brings back the default.
	defer func() { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) }()
	return command.Start()
}

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/refract/refract/internal/testkit/testimg"
)

// hideLandlock makes it look, to the processes that this goroutine starts, as
// if the kernel had none. The goroutine's thread ends with it.
func hideLandlock(t *testing.T) {
	runtime.LockOSThread()
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS},
		{Code: unix.BPF_JMP | unix.BPF_JEQ, K: unix.SYS_LANDLOCK_CREATE_RULESET, Jf: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_ = unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		t.Skip("this system has no seccomp: ", errno)
	}
}

func TestMissingPartOfTheSandboxIsReported(t *testing.T) {
	t.Parallel()
	hideLandlock(t)
	s := start(t, catFolder(t))
	expectMentions(t, s.Log(), "sandbox is not whole", "landlock (the kernel or the container does not offer it")
	s.expectMetric(`refract_sandbox{part="landlock"}`, 0)
	s.expectMetric(`refract_sandbox{part="seccomp"}`, 1)
	testimg.ExpectQuadrants(t, s.get("photos/cat.jpg?w=100").Image(t), 100, 50)
	env := slices.Concat(s.env, []string{"REFRACT_CACHE_DIR=" + t.TempDir()})
	for command, wantsFailure := range map[string]bool{
		"doctor": false, "doctor --sandbox=require": true, "serve --sandbox=require": true,
	} {
		output, status := run(t, env, strings.Fields(command)...)
		expectMentions(t, output, "lacks landlock")
		if (status != 0) != wantsFailure {
			t.Errorf("%s ended with %d: %s", command, status, output)
		}
	}
}

func TestEveryThreadOfAWorkerIsConfined(t *testing.T) {
	t.Parallel()
	for mode, want := range map[string]float64{"auto": 1, "off": 0} {
		s := start(t, catFolder(t), "--sandbox", mode, "--workers", "1", "--worker-nice", "3")
		s.get("photos/cat.jpg?w=100&format=avif").Expect(t, 200)
		s.expectMetric(`refract_sandbox{part="seccomp"}`, want)
		worker := s.workers()[0]
		if priority, _ := unix.Getpriority(unix.PRIO_PROCESS, worker); 20-priority < 3 {
			t.Errorf("the niceness is %d", 20-priority)
		}
		if mode == "off" {
			expectMentions(t, s.Log(), "it is turned off")
			continue
		}
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", worker))
		for _, thread := range threads {
			if status, err := os.ReadFile(thread); err == nil {
				expectMentions(t, string(status), "NoNewPrivs:\t1", "Seccomp:\t2")
			}
		}
		if len(threads) < 2 {
			t.Errorf("the threads are %v", threads)
		}
	}
}

package sandbox

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/landlock-lsm/go-landlock/landlock"
	landlockcall "github.com/landlock-lsm/go-landlock/landlock/syscall"
	"golang.org/x/sys/unix"
)

// systemFiles is what the libraries load, or look at, while they run.
var systemFiles = []string{
	"/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/etc/ld.so.cache",
	"/usr/share/color", "/usr/share/mime", "/usr/share/libthai",
	"/sys/devices/system/cpu", "/proc/cpuinfo", "/dev/urandom",
}

// Confine applies each part that it can, to every thread.
func Confine(a Allowance) Gaps {
	// The filter is installed from a thread that has given up new privileges.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	steps := map[string]func() error{
		NoNewPrivileges: func() error { return landlockcall.AllThreadsPrctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) },
		Limits:          func() error { return limit(a.Memory) },
		Landlock:        func() error { return restrictFiles(a.Readable) },
		Seccomp:         filterCalls,
	}
	gaps := Gaps{}
	for _, part := range Parts {
		if err := steps[part](); err != nil {
			gaps[part] = err.Error()
		}
	}
	return gaps
}

func limit(memory int64) error {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return err
	}
	var mappedKiB uint64
	_, figure, _ := strings.Cut(string(status), "VmData:")
	if _, err := fmt.Sscan(figure, &mappedKiB); err != nil {
		return fmt.Errorf("reading this process's size: %w", err)
	}
	return errors.Join(
		lower(unix.RLIMIT_DATA, mappedKiB<<10+uint64(memory)),
		lower(unix.RLIMIT_FSIZE, 0),
		// A core file would hold other people's images.
		lower(unix.RLIMIT_CORE, 0))
}

func lower(resource int, to uint64) error {
	var now unix.Rlimit
	if err := unix.Getrlimit(resource, &now); err != nil {
		return err
	}
	to = min(to, now.Cur)
	return unix.Setrlimit(resource, &unix.Rlimit{Cur: to, Max: to})
}

func restrictFiles(readable []string) error {
	// Asked for its best effort, the library would silently do nothing here.
	if _, err := landlockcall.LandlockGetABIVersion(); err != nil {
		return fmt.Errorf("the kernel or the container does not offer it: %w", err)
	}
	plugins := filepath.SplitList(os.Getenv("LIBHEIF_PLUGIN_PATH"))
	var rules []landlock.Rule
	for _, path := range slices.Concat(systemFiles, plugins, readable) {
		info, err := os.Stat(path)
		if err != nil {
			continue
		}
		access := landlock.AccessFSSet(landlockcall.AccessFSReadFile)
		if info.IsDir() {
			access |= landlockcall.AccessFSReadDir
		}
		rules = append(rules, landlock.PathAccess(access, path))
	}
	// Beside files, newer kernels keep it from TCP, and from signalling or reaching other processes.
	return landlock.V6.BestEffort().Restrict(rules...)
}

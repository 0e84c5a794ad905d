package sandbox

import (
	"fmt"
	"os"
	"strings"
	"unsafe"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// harmless calls act on the process itself, or on descriptors that it has.
// Those that an architecture lacks are passed over.
const harmless = `
	futex read write readv writev pread64 recvmsg sendmsg recvfrom sendto close lseek
	munmap mremap mprotect madvise brk mincore membarrier
	epoll_pwait epoll_pwait2 epoll_wait epoll_ctl epoll_create1 eventfd2 pipe2 poll ppoll pselect6 select
	nanosleep clock_nanosleep clock_gettime clock_getres gettimeofday time times sched_yield sched_getaffinity
	sched_getparam sched_getscheduler sched_getattr sched_get_priority_min sched_get_priority_max getcpu
	rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack restart_syscall set_robust_list rseq exit exit_group
	getpid gettid getuid geteuid getgid getegid getresuid getresgid getrusage getrandom sysinfo uname getcwd
	fstat fstatat newfstatat stat lstat statx fstatfs statfs access faccessat faccessat2 readlink
	readlinkat getdents64 fadvise64`

// test looks at the low half of an argument, which is all that the kernel takes of these.
type test struct {
	argument    uint32
	mask, value uint32
}

func equals(argument, value uint32) test { return test{argument, ^uint32(0), value} }

// rule allows a call that passes all of its tests.
type rule struct {
	call  string
	tests []test
}

func rules() (all []rule) {
	allow := func(call string, tests ...test) { all = append(all, rule{call, tests}) }
	for call := range strings.FieldsSeq(harmless) {
		allow(call)
	}
	// These two kinds of memory would escape the limit.
	allow("mmap", test{3, unix.MAP_SHARED | unix.MAP_GROWSDOWN, 0})
	allow("mmap", test{3, unix.MAP_ANONYMOUS | unix.MAP_GROWSDOWN, 0})
	// Landlock decides which files. This holds without it.
	allow("openat", test{2, unix.O_ACCMODE | unix.O_CREAT | unix.O_TRUNC, unix.O_RDONLY})
	allow("clone", test{0, unix.CLONE_THREAD, unix.CLONE_THREAD})
	allow("tgkill", equals(0, uint32(os.Getpid())))
	// F_SETOWN would send signals to another process.
	for _, command := range []uint32{unix.F_GETFD, unix.F_SETFD, unix.F_GETFL, unix.F_SETFL} {
		allow("fcntl", equals(1, command))
	}
	for _, option := range []uint32{unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_SET_VMA} {
		allow("prctl", equals(0, option))
	}
	// A hard limit can be raised by root, so there is no call to set one: the new limit's address must be 0.
	allow("prlimit64", equals(2, 0), test{2 | highHalf, ^uint32(0), 0})
	return all
}

// highHalf is added to a test's argument to look at its other half.
const highHalf = 1 << 8

// program is assembled here because go-seccomp-bpf 1.6 goes on, after a failed
// test, with the argument in place of the call's number.
func program(machine *arch.Info) []bpf.Instruction {
	const (
		numberAt, machineAt, argumentsAt = 0, 4, 16

		allowed = unix.SECCOMP_RET_ALLOW
		refused = unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)
		absent  = unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)
	)
	load := func(offset uint32) bpf.Instruction { return bpf.LoadAbsolute{Off: offset, Size: 4} }
	p := []bpf.Instruction{
		load(machineAt),
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(machine.ID), SkipTrue: 1},
		bpf.RetConstant{Val: refused},
	}
	add := func(r rule, action uint32) {
		number, exists := machine.SyscallNames[r.call]
		if !exists {
			return
		}
		// Each failure leaps over what is left of the rule.
		left := uint8(3*len(r.tests) + 1)
		p = append(p, load(numberAt), bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(number), SkipFalse: left})
		for _, t := range r.tests {
			left -= 3
			p = append(p,
				load(argumentsAt+8*(t.argument%highHalf)+4*(t.argument/highHalf)),
				bpf.ALUOpConstant{Op: bpf.ALUOpAnd, Val: t.mask},
				bpf.JumpIf{Cond: bpf.JumpEqual, Val: t.value, SkipFalse: left})
		}
		p = append(p, bpf.RetConstant{Val: action})
	}
	for _, r := range rules() {
		add(r, allowed)
	}
	// Its flags are out of a filter's sight. Told that there is no such call, glibc turns to clone.
	add(rule{call: "clone3"}, absent)
	return append(p, bpf.RetConstant{Val: refused})
}

func filterCalls() error {
	machine, err := arch.GetInfo("")
	if err != nil || machine != arch.X86_64 && machine != arch.AARCH64 {
		return fmt.Errorf("there is a filter only for amd64 and arm64: %w", unix.ENOTSUP)
	}
	instructions, err := bpf.Assemble(program(machine))
	if err != nil {
		return err
	}
	// Both types have the kernel's layout.
	first := (*unix.SockFilter)(unsafe.Pointer(&instructions[0]))
	filter := unix.SockFprog{Len: uint16(len(instructions)), Filter: first}
	// Without the second flag, older kernels would also slow the process down against Spectre.
	const flags = unix.SECCOMP_FILTER_FLAG_TSYNC | unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW
	straggler, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags,
		uintptr(unsafe.Pointer(&filter)))
	switch {
	case errno != 0:
		return fmt.Errorf("the kernel or the container does not offer it: %w", errno)
	case straggler != 0:
		return fmt.Errorf("the thread %d would not take the filter", straggler)
	}
	return nil
}

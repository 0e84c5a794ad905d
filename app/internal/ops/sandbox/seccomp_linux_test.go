package sandbox

import (
	"encoding/binary"
	"os"
	"strings"
	"testing"

	"github.com/elastic/go-seccomp-bpf/arch"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// allows runs the filter on a machine that loads its words as big-endian.
func allows(t *testing.T, machine *arch.Info, id, number uint32, arguments ...uint64) bool {
	vm, err := bpf.NewVM(program(machine))
	if err != nil {
		t.Fatal(err)
	}
	data := make([]byte, 64)
	binary.BigEndian.PutUint32(data, number)
	binary.BigEndian.PutUint32(data[4:], id)
	for i, argument := range arguments {
		binary.BigEndian.PutUint32(data[16+8*i:], uint32(argument))
		binary.BigEndian.PutUint32(data[20+8*i:], uint32(argument>>32))
	}
	action, _ := vm.Run(data)
	return uint32(action) == unix.SECCOMP_RET_ALLOW
}

func TestFilter(t *testing.T) {
	self := uint64(os.Getpid())
	type call struct {
		name      string
		arguments []uint64
	}
	cases := map[bool][]call{
		true: {
			{"read", nil},
			{"openat", []uint64{0, 0, unix.O_RDONLY | unix.O_CLOEXEC}},
			{"clone", []uint64{unix.CLONE_THREAD | unix.CLONE_VM}},
			{"tgkill", []uint64{self}},
			{"mmap", []uint64{0, 0, 0, unix.MAP_PRIVATE | unix.MAP_ANONYMOUS}},
			{"mmap", []uint64{0, 0, 0, unix.MAP_SHARED}},
			{"prlimit64", nil},
		},
		false: {
			{"openat", []uint64{0, 0, unix.O_WRONLY}},
			{"openat", []uint64{0, 0, unix.O_TRUNC}},
			{"clone", []uint64{uint64(unix.SIGCHLD)}},
			{"tgkill", []uint64{self + 1}},
			{"mmap", []uint64{0, 0, 0, unix.MAP_SHARED | unix.MAP_ANONYMOUS}},
			{"fcntl", []uint64{0, unix.F_SETOWN}},
			{"prlimit64", []uint64{0, 0, 1 << 32}},
		},
	}
	for _, name := range []string{
		"socket", "socketpair", "connect", "execve", "execveat", "clone3", "ptrace", "process_vm_readv",
		"kill", "tkill", "pidfd_open", "io_uring_setup", "ioctl", "unlinkat", "setrlimit",
		"setpriority", "unshare", "bpf", "memfd_create",
	} {
		cases[false] = append(cases[false], call{name, nil})
	}
	for _, machine := range []*arch.Info{arch.X86_64, arch.AARCH64} {
		id := uint32(machine.ID)
		for want, calls := range cases {
			for _, c := range calls {
				number, exists := machine.SyscallNames[c.name]
				if !exists || allows(t, machine, id, uint32(number), c.arguments...) != want {
					t.Errorf("%s: %s%v should be allowed: %v", machine.Name, c.name, c.arguments, want)
				}
			}
		}
		const x32 = 1 << 30
		read := uint32(machine.SyscallNames["read"])
		if allows(t, machine, uint32(arch.I386.ID), read) || allows(t, machine, id, read|x32) {
			t.Errorf("%s allows another convention's calls", machine.Name)
		}
	}
}

// A call that the library's table spells otherwise would be refused without a word.
func TestEveryRuleNamesACallOfEachMachine(t *testing.T) {
	for machine, want := range map[*arch.Info]string{
		arch.X86_64: "fstatat",
		// The table calls newfstatat fstatat here. The others have only their newer forms.
		arch.AARCH64: "epoll_wait poll select time newfstatat stat lstat access readlink",
	} {
		var missing []string
		for _, r := range rules() {
			if _, exists := machine.SyscallNames[r.call]; !exists {
				missing = append(missing, r.call)
			}
		}
		if got := strings.Join(missing, " "); got != want {
			t.Errorf("%s lacks %q, want %q", machine.Name, got, want)
		}
	}
}

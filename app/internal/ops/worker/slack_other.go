//go:build !linux

package worker

import "os/exec"

func spawn(command *exec.Cmd) error { return command.Start() }

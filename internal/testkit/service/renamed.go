package service

// Former names, which the tests of the origin package still use.
type (
	// Play is [Simulator].
	Play = Simulator
	// Relay is [FaultProxy].
	Relay = FaultProxy
)

// Former names of [StartSimulator] and [StartFaultProxy].
var (
	StartPlay  = StartSimulator
	StartRelay = StartFaultProxy
)

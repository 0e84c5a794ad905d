package container

import (
	"encoding/binary"
	"iter"
	"slices"
)

const riffHeaderSize, riffChunkHeaderSize = 12, 8

// webpChunks yields each chunk's name, and all of it with its padding.
func webpChunks(file []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		if len(file) < riffHeaderSize {
			return
		}
		end := min(len(file), riffChunkHeaderSize+int(binary.LittleEndian.Uint32(file[4:])))
		for rest := file[min(riffHeaderSize, end):end]; len(rest) >= riffChunkHeaderSize; {
			size := min(len(rest), riffChunkHeaderSize+(int(binary.LittleEndian.Uint32(rest[4:]))+1)&^1)
			if !yield(string(rest[:4]), rest[:size]) {
				return
			}
			rest = rest[size:]
		}
	}
}

// IsLossyWebP reports whether a file is a still that went through the lossy coder.
func IsLossyWebP(file []byte) bool {
	for name := range webpChunks(file) {
		if name == "VP8 " {
			return true
		}
	}
	return false
}

// BareWebP returns a file without its profile and metadata.
func BareWebP(file []byte) []byte {
	const alphaAndAnimation = 0x12
	bare := []byte("RIFF....WEBP")
	for name, chunk := range webpChunks(file) {
		start := len(bare)
		if slices.Contains([]string{"VP8X", "VP8 ", "VP8L", "ALPH", "ANIM", "ANMF"}, name) {
			bare = append(bare, chunk...)
		}
		if name == "VP8X" && len(chunk) > riffChunkHeaderSize {
			bare[start+riffChunkHeaderSize] &= alphaAndAnimation
		}
	}
	binary.LittleEndian.PutUint32(bare[4:], uint32(len(bare)-riffChunkHeaderSize))
	return bare
}

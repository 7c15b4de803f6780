package spicedb

import (
	"fmt"

	"google.golang.org/grpc/mem"
)

// fastCodec uses the marshalling code that SpiceDB's API generates, which is
// several times faster than reflection on an export or an import.
type fastCodec struct{}

type fastMessage interface {
	MarshalVT() ([]byte, error)
	UnmarshalVT([]byte) error
}

func (fastCodec) Name() string { return "proto" }

func (fastCodec) Marshal(v any) (mem.BufferSlice, error) {
	message, ok := v.(fastMessage)
	if !ok {
		return nil, fmt.Errorf("%T is not a message of SpiceDB's API", v)
	}
	data, err := message.MarshalVT()
	return mem.BufferSlice{mem.SliceBuffer(data)}, err
}

func (fastCodec) Unmarshal(data mem.BufferSlice, v any) error {
	message, ok := v.(fastMessage)
	if !ok {
		return fmt.Errorf("%T is not a message of SpiceDB's API", v)
	}
	buffer := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer buffer.Free()
	return message.UnmarshalVT(buffer.ReadOnlyData())
}

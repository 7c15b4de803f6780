// Package text reads text as people save it, and prints users' text safely.
package text

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// NewReader returns r as UTF-8 without a byte-order mark. It recognizes UTF-16
// and UTF-32 by their marks, and UTF-16 without one by the zero byte in its
// first character. Any other input passes through, valid or not.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	// Two bytes tell whether more are needed, so a short first line on a pipe
	// is not held back. A read error comes up again on the first Read.
	head, _ := buffered.Peek(2)
	if len(head) < 2 || (head[0] != 0 && head[1] != 0 && head[0] < 0xEF) {
		return buffered
	}
	head, _ = buffered.Peek(4)
	var wide encoding.Encoding
	switch {
	case bytes.HasPrefix(head, []byte("\xEF\xBB\xBF")):
		_, _ = buffered.Discard(3)
		return buffered
	case bytes.Equal(head, []byte("\xFF\xFE\x00\x00")), bytes.Equal(head, []byte("\x00\x00\xFE\xFF")):
		wide = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case head[0] == 0, bytes.HasPrefix(head, []byte("\xFE\xFF")):
		wide = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case head[1] == 0, bytes.HasPrefix(head, []byte("\xFF\xFE")):
		wide = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	default:
		return buffered
	}
	return transform.NewReader(buffered, wide.NewDecoder())
}

// ErrTooLarge reports input past the limit given to [ReadAll].
var ErrTooLarge = errors.New("too large")

// ReadAll reads r through [NewReader], with every line ending as "\n".
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(NewReader(r), limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, ErrTooLarge
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		if !bytes.Contains(data, []byte("\n")) {
			return bytes.ReplaceAll(data, []byte("\r"), []byte("\n")), nil
		}
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\r\n"), []byte("\n")), []byte("\r\n"), []byte("\n"))
	}
	return data, nil
}

// InvalidLine returns the first line of data that is not UTF-8, or 0.
func InvalidLine(data []byte) int {
	number := 0
	for line := range bytes.Lines(data) {
		number++
		if !utf8.Valid(line) {
			return number
		}
	}
	return 0
}

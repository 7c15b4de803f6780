package source

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/pbac-graph/pbac/internal/registry"
	"github.com/pbac-graph/pbac/internal/text"
)

const (
	maxCSVBytes = 2 << 30
	// maxTitleLines is how far down a file its header may be.
	maxTitleLines = 50
)

// A csvFile holds the mapped columns of one export.
type csvFile struct {
	table   *Table
	columns []registry.Column
	lines   []csvLine
	// guessedAt is the first line that was not UTF-8, if no code page was named.
	guessedAt int
}

type csvLine struct {
	number int
	cells  []string // in the order of csvFile.columns
}

func (f *csvFile) fill(r *row, line csvLine) {
	for i, c := range f.columns {
		r.cells[c] = line.cells[i]
	}
}

func (f *csvFile) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", f.table.path, line, fmt.Errorf(format, args...))
}

// A csvHeader is the line that names the columns, and how it is written.
type csvHeader struct {
	line, offset int
	comma        rune
	names        []string
	// padded says that cells have spaces around them for layout, not as data.
	padded bool
}

// parse reads a table's file, and records in t which columns it has.
func (f *csvFolder) parse(t *Table) (*csvFile, error) {
	file := &csvFile{table: t}
	data, err := f.decode(file)
	if err != nil {
		return nil, err
	}
	header, err := file.findHeader(data)
	if err != nil {
		return nil, err
	}
	positions, err := file.mapColumns(header)
	if err != nil {
		return nil, err
	}
	reader := csv.NewReader(bytes.NewReader(data[header.offset:]))
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = header.comma, -1, true
	reader.TrimLeadingSpace = header.padded && header.comma != '\t'
	checker := newCellChecker(f.source, file, header.padded)
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return file, nil
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, file.errorf(header.line+bad.StartLine, "%w; put the cell in quotes, and double each quote inside it", bad.Err)
		} else if err != nil {
			return nil, err
		}
		number, _ := reader.FieldPos(0)
		line := csvLine{number: header.line + number, cells: make([]string, len(positions))}
		if header.isFiller(record) {
			continue
		}
		if len(record) <= slices.Max(positions) || (len(record) > len(header.names) && !blank(record[len(header.names):])) {
			return nil, file.errorf(line.number, "this row has %s and the header has %d; the file may be cut short, or a cell lacks its quotes",
				text.Count(len(record), "cell"), len(header.names))
		}
		for i, position := range positions {
			line.cells[i] = record[position]
		}
		if err := checker.check(line); err != nil {
			return nil, file.errorf(line.number, "%w", err)
		}
		file.lines = append(file.lines, line)
	}
}

// decode returns the file as UTF-8.
func (f *csvFolder) decode(file *csvFile) ([]byte, error) {
	in, err := os.Open(file.table.path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if info, err := in.Stat(); err == nil && info.Size() > maxCSVBytes {
		return nil, file.errorf(1, "a CSV file may have at most 2 GiB; read the database itself")
	}
	data, err := text.ReadAll(in, maxCSVBytes)
	if err != nil {
		return nil, file.errorf(1, "%w", err)
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")) {
		return nil, file.errorf(1, "this is a spreadsheet workbook; save it as CSV")
	}
	data = bytes.TrimSuffix(data, []byte("\x1A")) // DOS's end-of-file mark
	invalid := text.InvalidLine(data)
	switch {
	case invalid == 0:
		return data, nil
	case f.codePage != nil:
		return f.codePage.NewDecoder().Bytes(data)
	default:
		file.guessedAt = invalid
		return guessCodePage(data), nil
	}
}

// guessCodePage goes line by line, so that one stray byte leaves the rest of a UTF-8 file alone.
func guessCodePage(data []byte) []byte {
	decoded := make([]byte, 0, len(data))
	for line := range bytes.Lines(data) {
		if !utf8.Valid(line) {
			line, _ = charmap.Windows1252.NewDecoder().Bytes(line) // It has a character for every byte.
		}
		decoded = append(decoded, line...)
	}
	return decoded
}

// findHeader takes the line and the separator that name most of the table's
// columns. Whatever stands above it is a title.
func (f *csvFile) findHeader(data []byte) (csvHeader, error) {
	var best csvHeader
	bestScore, number, offset := 0, 0, 0
	for line := range bytes.Lines(data) {
		if number, offset = number+1, offset+len(line); number > maxTitleLines {
			break
		}
		for _, comma := range ",;\t|" {
			reader := csv.NewReader(bytes.NewReader(line))
			reader.Comma, reader.LazyQuotes = comma, true
			cells, _ := reader.Read() // A line that does not parse is no header.
			candidate, score := csvHeader{line: number, offset: offset, comma: comma}, 0
			for _, cell := range cells {
				candidate.names = append(candidate.names, headerName(cell))
			}
			padding := 0
			for _, name := range f.table.Mapping.Columns {
				if i := slices.Index(candidate.names, headerName(name)); i >= 0 {
					score++
					if trimCell(cells[i]) != cells[i] {
						padding++
					}
				}
			}
			if candidate.padded = padding > 0 && padding >= score-1; score > bestScore {
				best, bestScore = candidate, score
			}
		}
	}
	if bestScore == 0 {
		return best, f.errorf(1, "no header names the columns of %s; export the table with its header row", f.table.Name)
	}
	return best, nil
}

// mapColumns returns the position of each of f.columns in a row.
func (f *csvFile) mapColumns(header csvHeader) ([]int, error) {
	mapping := f.table.Mapping
	f.table.types = map[string]string{}
	var positions []int
	for c := range registry.NumColumns {
		name := mapping.Column(c)
		position := slices.Index(header.names, headerName(name))
		deciding := slices.Contains(mapping.Deciding(), c)
		switch {
		case name == "" || c == registry.ColUpdated:
		case position >= 0 && slices.Contains(header.names[position+1:], headerName(name)):
			return nil, f.errorf(header.line, "the header names %q twice; keep one of the columns", name)
		case position >= 0:
			f.columns, positions = append(f.columns, c), append(positions, position)
			f.table.types[name] = "text"
		case deciding && !mapping.MayLack(c):
			return nil, f.errorf(header.line, "the header has no column %q", name)
		case deciding:
			// Reading a mistyped optional column as absent would change answers.
			if near, edits := text.Nearest(name, header.names); edits <= 2 || strings.Contains(near, headerName(name)) {
				return nil, f.errorf(header.line, "the header has %q; if that is the column %q, spell it so", near, name)
			}
		}
	}
	return positions, nil
}

// headerName reduces "Team ID", "team_id" and "teamId" to one spelling.
func headerName(cell string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, cell)
}

var psqlFooter = regexp.MustCompile(`^\(\d+ rows?\)$`)

// isFiller reports whether a row is empty, psql's count of rows, or the header again.
func (h csvHeader) isFiller(record []string) bool {
	return blank(record) || (len(record) == 1 && psqlFooter.MatchString(record[0])) ||
		slices.EqualFunc(record, h.names, func(cell, name string) bool { return headerName(cell) == name })
}

func blank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trimCell(cell) != "" })
}

// trimCell removes spaces of every kind, and the invisible marks that come with pasted text.
func trimCell(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

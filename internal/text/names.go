package text

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Safe returns s unchanged if a terminal would show it as it is, and quoted
// with escapes otherwise, so that an id cannot move the cursor or fake a line.
func Safe(s string) string {
	if utf8.ValidString(s) && !strings.HasPrefix(s, `"`) && !strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return s
	}
	return strconv.Quote(s)
}

// Clip quotes s for an error message, cut to a readable length.
func Clip(s string) string {
	const longest = 80
	if len(s) > longest {
		return strconv.Quote(s[:longest]) + "…"
	}
	return strconv.Quote(s)
}

// Nearest returns the name that is fewest edits from word, ignoring case, and
// that number of edits.
func Nearest(word string, names []string) (nearest string, edits int) {
	const longest = 128 // bounds the quadratic distance
	word = strings.ToLower(word[:min(len(word), longest)])
	for i, name := range names {
		if d := levenshtein.ComputeDistance(word, strings.ToLower(name)); i == 0 || d < edits {
			nearest, edits = name, d
		}
	}
	return nearest, edits
}

// Suggest ends a message about an unknown word with the nearest known one.
func Suggest(word string, names []string) string {
	if len(names) == 0 {
		return ""
	}
	nearest, _ := Nearest(word, names)
	return fmt.Sprintf("; did you mean %q?", nearest)
}

// Count spells a number with its noun: "1 team", "2 teams".
func Count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// CompareIDs orders numbers by value, before all other ids, and those by bytes.
func CompareIDs(a, b string) int {
	switch numberA, numberB := isNumber(a), isNumber(b); {
	case numberA && numberB:
		return compareNumbers(a, b)
	case numberA:
		return -1
	case numberB:
		return 1
	default:
		return strings.Compare(a, b)
	}
}

// SortIDs sorts ids in place by [CompareIDs] and drops repeats. The result is
// never nil, so that it encodes as a JSON array.
func SortIDs(ids []string) []string {
	if ids == nil {
		return []string{}
	}
	if slices.ContainsFunc(ids, func(id string) bool { return !isNumber(id) }) {
		slices.SortFunc(ids, CompareIDs)
	} else {
		slices.SortFunc(ids, compareNumbers)
	}
	return slices.Compact(ids)
}

// SortedKeys returns a map's keys, ordered by [CompareIDs].
func SortedKeys[V any](m map[string]V) []string {
	keys := make([]string, 0, len(m))
	for key := range m {
		keys = append(keys, key)
	}
	return SortIDs(keys)
}

func compareNumbers(a, b string) int {
	if len(a) != len(b) {
		return len(a) - len(b)
	}
	return strings.Compare(a, b)
}

func isNumber(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}

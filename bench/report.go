package main

import (
	"cmp"
	"fmt"
	"log"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A report is one world's results, as three tables.
type report struct {
	title                  string
	checks, targets, notes []row
}

type row struct {
	name, target, result string
	value                float64
}

func (r *report) add(table *[]row, entry row) {
	log.Printf("%s: %s", entry.name, entry.result)
	*table = append(*table, entry)
}

func (r *report) checkTime(name string, took float64) {
	r.add(&r.checks, row{name: name, result: seconds(took), value: took})
	slices.SortFunc(r.checks, func(a, b row) int { return cmp.Compare(a.value, b.value) })
}

func (r *report) note(name, format string, args ...any) {
	r.add(&r.notes, row{name: name, result: fmt.Sprintf(format, args...)})
}

func (r *report) atMost(name string, value, limit float64, unit, detail string, args ...any) {
	r.target(name, "≤ "+short(limit)+unit, short(value)+unit, value <= limit, fmt.Sprintf(detail, args...))
}

func (r *report) atLeast(name string, value, limit float64, detail string, args ...any) {
	r.target(name, "≥ "+short(limit)+"×", short(value)+"×", value >= limit, fmt.Sprintf(detail, args...))
}

func (r *report) target(name, target, result string, met bool, detail string) {
	if !met {
		result = "**" + result + ", a miss**"
	}
	if detail != "" {
		result += " (" + detail + ")"
	}
	r.add(&r.targets, row{name: name, target: target, result: result})
}

// short keeps three significant digits.
func short(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func seconds(s float64) string {
	for _, unit := range []string{" s", " ms", " µs"} {
		if s >= 1 {
			return short(s) + unit
		}
		s *= 1000
	}
	return short(s) + " ns"
}

// printTables prints Markdown, with a column for each world.
func printTables(reports []*report) {
	for _, table := range []struct {
		heads []string
		rows  func(*report) []row
	}{
		{[]string{"One check, one caller"}, func(r *report) []row { return r.checks }},
		{[]string{"What", "Target"}, func(r *report) []row { return r.targets }},
		{[]string{"Also"}, func(r *report) []row { return r.notes }},
	} {
		heads := table.heads
		for _, r := range reports {
			heads = append(heads, r.title)
		}
		fmt.Printf("\n| %s |\n|%s\n", strings.Join(heads, " | "), strings.Repeat("---|", len(heads)))
		for _, first := range table.rows(reports[0]) {
			cells := []string{first.name, first.target}[:len(table.heads)]
			for _, r := range reports {
				rows := table.rows(r)
				cells = append(cells, rows[slices.IndexFunc(rows, func(x row) bool { return x.name == first.name })].result)
			}
			fmt.Printf("| %s |\n", strings.Join(cells, " | "))
		}
	}
}

// drawChart puts the check times as dots on a logarithmic axis from 10 ns to 100 ms.
func drawChart(r *report) string {
	const left, decade, top, step = 250, 68, 52, 28
	x := func(s float64) float64 { return left + decade*(math.Log10(s)+8) }
	bottom := top + step*len(r.checks)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="780" height="%d" font-family="sans-serif" font-size="13">`+"\n", bottom+30)
	fmt.Fprintf(&svg, `<rect width="100%%" height="100%%" fill="white"/>`+"\n"+`<text x="12" y="24" font-size="15" font-weight="bold">Time for one check, %s (logarithmic; left is faster)</text>`+"\n", r.title)
	for power := -8; power <= -1; power++ {
		at := x(math.Pow10(power))
		fmt.Fprintf(&svg, `<path d="M%.0f %d V%d" stroke="#ddd"/><text x="%.0[1]f" y="%[4]d" text-anchor="middle" fill="#666">%s</text>`+"\n", at, top-12, bottom-8, bottom+12, seconds(math.Pow10(power)*1.0001))
	}
	for i, check := range r.checks {
		y, colour := top+step*i, "#888"
		if strings.HasPrefix(check.name, "pbac") {
			colour = "#1463c7"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><circle cx="%.0f" cy="%d" r="6" fill="%s"/><text x="%.0f" y="%[2]d">%[8]s</text>`+"\n",
			left-10, y+5, strings.ReplaceAll(check.name, "`", ""), x(check.value), y, colour, x(check.value)+11, check.result)
	}
	return svg.String() + "</svg>\n"
}

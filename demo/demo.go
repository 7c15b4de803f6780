// Package demo holds a small database for each built-in profile, as CSV files.
package demo

import "embed"

// Files has a folder for each profile. `pbac-sync demo` writes one out.
//
//go:embed calcom cruzjs intellicon
var Files embed.FS

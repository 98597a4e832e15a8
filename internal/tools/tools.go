//go:build tools

// Package tools keeps in go.mod what only the generators of assembly import.
package tools

import _ "github.com/mmcloughlin/avo/build"

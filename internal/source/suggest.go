package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
)

// notContent matches the names of columns that should not be suggested. A format suggests every column of the right type, but comparing a
// label or a shared prompt would remove nearly all rows, and comparing an id would remove none or the wrong ones.

var notContent = regexp.MustCompile(`(?i:(^|[._ -])(_?ids?|uu?id|guid|key|idx|index|ur[il]|path|(file_?)?name|source|domain|lang(uage)?|label|category|` +
	`type|split|license|date|time(stamp)?|system([_ -]?(prompt|message))?)$)|[a-z]I[dD]$`)

// profile describes the first values of a column.
type profile struct {
	values, bytes, identifiers int
	hasChats                   bool
	distinct                   map[uint64]bool
}

func (p *profile) add(row *table.Row) {
	if row.Null || row.Bad {
		return
	}
	p.values++
	p.bytes += len(row.Value)
	p.hasChats = p.hasChats || fields.HasRoles(row.Value)
	p.distinct[xxhash.Sum64(row.Value)] = true
	isOneWord := !bytes.ContainsFunc(row.Value, func(r rune) bool { return r <= ' ' || r > '~' })
	if isOneWord && bytes.ContainsAny(row.Value, "0123456789/") {
		p.identifiers++
	}
}

func (p *profile) meanBytes() int { return p.bytes / max(p.values, 1) }

func (p *profile) isContent(kind table.Kind) bool {
	repeats := p.values > 1 && (len(p.distinct) == 1 || 4*len(p.distinct) <= p.values)
	areIdentifiers := kind == table.Text && p.identifiers == p.values
	return p.values > 0 && !repeats && !areIdentifiers
}

// vetSuggestions improves the error for a column that cannot be compared, so that it suggests only columns that make sense.
func vetSuggestions(ctx context.Context, file corpus.File, use Use, err error) error {
	columnErr, isColumn := errors.AsType[*table.ColumnError](err)
	if isColumn && columnErr.Flag == cell.Within.Flag() {
		return vetWithin(file, columnErr)
	}
	// Ids and URLs are just what --metric exact is for.
	if !isColumn || columnErr.Flag != cell.Value.Flag() || file.Columns.Kind == table.Key {
		return err
	}
	if metadataName.MatchString(path.Base(file.Path)) && !hasSeveralRows(ctx, file) {
		return &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem, Hint: "it seems to describe data and to hold none, so leave it out"}
	}
	if columnErr.IsAbsence() && file.Columns.Kind == table.Text && !file.Columns.AsItems {
		if advice := knownShape(ctx, file); advice != "" {
			return &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem, Hint: advice}
		}
	}
	// Only the inputs decide the metric.
	if name, sample := unaskedVectors(ctx, file, columnErr); sample != nil && use == Input {
		return &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem, Hint: adviseOnNumbers(name, sample)}
	}
	if len(columnErr.Suitable) > 0 {
		others, chats := withoutPartsOfTurns(ctx, file, columnErr.Suitable)
		columnErr.Suitable = contentColumns(ctx, file, others)
		if len(columnErr.Suitable) == 0 && chats != "" {
			hint := fmt.Sprintf("%q seems to hold chats in another layout; rewrite each turn with role and content, so that each role is compared by itself", chats)
			problem, _, _ := strings.Cut(columnErr.Problem, "; ") // the format's own advice would be a dotted path
			return &table.ColumnError{File: columnErr.File, Problem: problem, Hint: hint}
		}
		if len(columnErr.Suitable) == 0 {
			return &table.ColumnError{
				File: columnErr.File, Problem: columnErr.Problem + ", and the others hold ids, labels or one repeated value; name the column to compare with --column",
				Hint: columnErr.Hint,
			}
		}
	}
	if len(columnErr.Suitable) > 1 && file.Columns.Kind == table.Text && columnErr.Hint == "" && use == Input {
		columnErr.Hint = "or repeat it to compare several columns, all of which must match"
	}
	columnErr.All = slices.DeleteFunc(slices.Clone(columnErr.All), notContent.MatchString)
	return columnErr
}

// shapes are the usual layouts of training data in several columns. The first whose columns a file all has is suggested.
var shapes = []struct{ name, expressions string }{
	{"preference pairs", "prompt chosen rejected"},
	{"preference pairs", "question chosen rejected"},
	{"preference pairs", "conversations chosen rejected"},
	{"preference pairs", "instruction+input chosen rejected"},
	{"preference pairs", "instruction chosen rejected"},
	{"preference pairs", "chosen rejected"},
	{"instructions", "user=instruction+input assistant=output"},
	{"instructions", "user=instruction+context assistant=response"},
	{"instructions", "user=instruction assistant=output"},
	{"instructions", "user=instruction assistant=response"},
	{"prompts and completions", "user=prompt assistant=completion"},
	{"prompts and completions", "user=prompt assistant=response"},
}

// knownShape returns the advice for a file that has one of the shapes, or "".
func knownShape(ctx context.Context, file corpus.File) string {
	has := map[string]bool{}
	for _, shape := range shapes {
		expressions := strings.Fields(shape.expressions)
		parts := table.Columns{Value: expressions[0], More: expressions[1:], Parts: table.Expand(expressions, nil)}.AllParts()
		lacksOne := slices.ContainsFunc(parts, func(part table.Part) bool {
			if _, isKnown := has[part.Name]; !isKnown {
				has[part.Name] = hasTexts(ctx, file, part.Name)
			}
			return !has[part.Name]
		})
		if !lacksOne {
			return fmt.Sprintf("the file seems to hold %s, so give --column %s", shape.name, strings.Join(expressions, " --column "))
		}
	}
	return ""
}

// vetWithin drops the suggested columns in which each row has its own value, because no two rows would then be compared.
func vetWithin(file corpus.File, columnErr *table.ColumnError) error {
	columnErr.Suitable = slices.DeleteFunc(columnErr.Suitable, func(name string) bool {
		return name == file.Columns.ID || slices.Contains(file.Columns.Values(), name)
	})
	if len(columnErr.Suitable) == 0 {
		return &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem, Hint: "--within needs single values in every file, or a folder above it named like lang=de"}
	}
	return columnErr
}

// withoutPartsOfTurns drops the dotted paths into a list of turns, which would mix the words of all roles. chats names one such list.
func withoutPartsOfTurns(ctx context.Context, file corpus.File, names []string) (others []string, chats string) {
	others = slices.Clone(names)
	for _, name := range names {
		for _, speaker := range []string{".role", ".from", ".speaker"} {
			if list, found := strings.CutSuffix(name, speaker); found && lacks(ctx, file, table.Columns{Value: name, Kind: table.Key}) {
				others = slices.DeleteFunc(others, func(other string) bool { return strings.HasPrefix(other, list+".") })
				chats = list
			}
		}
	}
	return others, chats
}

// unaskedVectors finds a column of vectors when text was expected: the named column or, if the file has no text, any column.
func unaskedVectors(ctx context.Context, file corpus.File, columnErr *table.ColumnError) (name string, sample [][]byte) {
	const maxTried = 30
	if file.Columns.Kind != table.Text || len(file.Columns.More) > 0 {
		return "", nil
	}
	names := []string{file.Columns.Value}
	if columnErr.IsAbsence() {
		absent := reading(file, table.Columns{Value: file.Columns.Value, Kind: table.Vector})
		_, err := absent.Cut(ctx, minSplitBytes)
		missing, isColumn := errors.AsType[*table.ColumnError](err)
		if !isColumn || len(contentColumns(ctx, file, columnErr.Suitable)) > 0 {
			return "", nil
		}
		// A tokenised set also has masks and labels, which are the same in many different rows.
		names = slices.DeleteFunc(missing.Suitable, besideTokens.MatchString)
	}
	for _, name := range names[:min(len(names), maxTried)] {
		err := sampleColumns(ctx, file, table.Columns{Value: name, Kind: table.Vector}, func(row *table.Row) {
			if !row.Null && !row.Bad {
				sample = append(sample, bytes.Clone(row.Value))
			}
		})
		if sample != nil && err == nil {
			return name, sample
		}
		sample = nil
	}
	return "", nil
}

var besideTokens = regexp.MustCompile(`(?i)mask$|^labels$|(type|position|segment)_ids$`)

func adviseOnNumbers(column string, sample [][]byte) string {
	const asTokens, asVectors = "decode them and compare the text, or remove equal lists with --column %[1]q --metric exact",
		"compare them with --column %[1]q --metric cosine --threshold 0.95, or with another --metric"
	switch areWhole, areTokens := metric.LookLikeTokens(sample); {
	case areTokens:
		return fmt.Sprintf("%[1]q seems to hold token ids: "+asTokens, column)
	case areWhole:
		return fmt.Sprintf("%[1]q holds lists of integers: if they are token ids, "+asTokens+"; if they are embeddings or pixels, "+asVectors, column)
	}
	return fmt.Sprintf("%[1]q holds vectors: "+asVectors, column)
}

func contentColumns(ctx context.Context, file corpus.File, names []string) []string {
	const maxProfiled = 30
	names = slices.DeleteFunc(slices.Clone(names), notContent.MatchString)
	names = names[:min(len(names), maxProfiled)]
	kind := file.Columns.Kind
	profiles := map[string]*profile{}
	longest, rows := 0, 0
	for _, name := range names {
		p := &profile{distinct: map[uint64]bool{}}
		profiles[name] = p
		file = reading(file, table.Columns{Value: name, Kind: kind})
		layout, err := file.Cut(ctx, minSplitBytes)
		if err == nil && kind == table.Bits {
			spellings, _ := spellingsOf(ctx, file, layout)
			file.Columns.Decimal = spellings.AreDecimal(spellings)
		}
		if err == nil {
			// A column that cannot be read has no values, and so is not suggested.
			_ = FirstRows(ctx, file, layout, func(row *table.Row) {
				rows++
				p.add(row)
			})
		}
		if p.isContent(kind) {
			longest = max(longest, p.meanBytes())
		}
	}
	if chats := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !profiles[name].hasChats }); len(chats) > 0 {
		return chats
	}
	return slices.DeleteFunc(names, func(name string) bool {
		// A column that is much shorter than another, such as a title next to a body, is not suggested.
		isMinor := kind == table.Text && 10*profiles[name].meanBytes() < longest
		return rows > 0 && (!profiles[name].isContent(kind) || isMinor)
	})
}

package warning

// Kind is one row of the table of warnings. Programs rely on its code, so that never changes.
type Kind struct{ topic, code, meaning, remedy string }

// The topics are the headings of docs/warnings.md.
const (
	wronglyRemoved = "Rows may have been removed that should be kept"
	wronglyKept    = "Rows may have been kept that should be removed"
	wrongFiles     = "The wrong files may have been read"
	aboutOutput    = "The output"
)

// table holds every kind, in the order of docs/warnings.md.
var table []Kind

func define(topic, code, meaning, remedy string) Kind {
	table = append(table, Kind{topic, code, meaning, remedy})
	return table[len(table)-1]
}

// After a change here, run `go test ./internal/warning -update` to rewrite docs/warnings.md.
var (
	DifferInSymbols = define(wronglyRemoved, "differ_in_symbols",
		"A fifth of a sample of up to 200 removed rows differ from their twins mainly in symbols.",
		"for code, maths or drawings, run again with --shingle char")
	OneCluster = define(wronglyRemoved, "one_cluster",
		"More than half of all rows were removed as near (not exact) duplicates in large clusters, which each lost 20 or more such rows.",
		"if they share a long prompt or template, take it out, or compare the parts as separate columns or as a chat, or make the threshold stricter")
	OneHash = define(wronglyRemoved, "one_hash",
		"Under --metric hamming, many rows with the same hash were removed: at least 1,000, or at least 20 and 5% of all rows.",
		"look at some of them, and set the hash to null in those that should be kept")
	OneItem = define(wronglyRemoved, "one_item",
		"One evaluation item removed more than half of the rows, and at least 20.",
		"if it is a prompt or a stock phrase, take it out of its set")
	SharedOpening = define(wronglyRemoved, "shared_opening",
		"A fifth of a sample of removed rows share a long opening with their twins, and differ in their whole last question or turn.",
		"compare the opening and the rest as separate columns, as with --column context --column question, or run again with --threshold 1")
	PicturesNotCompared = define(wronglyRemoved, "pictures_not_compared",
		"Rows were removed from chats that mark the place of a picture or another file, but do not hold it or its address.",
		"if another column has the files, add it: --column images for a list of them, or --within image for one address")
	ColumnNotSeen = define(wronglyRemoved, "column_not_seen",
		"A named column is in no row that was examined of any JSON file, so it counts as empty.",
		"correct its name, or leave it out")
	ChatsAsText = define(wronglyRemoved, "chats_as_text",
		"Texts that start like a chat but are not a whole, valid one were compared as plain text, and either caused removals or were found among valid chats.",
		"fix the chats that are cut short, or if each is inside a JSON object, store the list of turns by itself")
	NotUTF8 = define(wronglyRemoved, "not_utf8",
		"More than 1 row in 100, or most rows of one file, have invalid UTF-8.",
		"if the text is in a legacy code page, convert it to UTF-8 first, or different rows may look alike")
	DifferInCase = define(wronglyRemoved, "differ_in_case",
		"Most rows of a file are molecules in SMILES, or a fifth of a sample of removed rows are codes that differ from their twins in letter case.",
		"run again with --metric exact, which keeps letter case and symbols")
	TokenIDs = define(wronglyRemoved, "token_ids",
		"The compared vectors look like token ids, whose values say nothing about how similar two texts are.",
		"decode them and compare the text, or run again with --metric exact")
	LinesAreNotRows = define(wronglyRemoved, "lines_are_not_rows",
		"--format lines reads source code or markup, or files whose lines belong to the same lines of another file.",
		"put each document, or each pair of lines, in one row of a table")
	EarlierOutputChanged = define(wronglyRemoved, "night_changed",
		"An earlier output was replaced or deleted after later outputs were compared with it.",
		"restore it, or make the later ones again with --overwrite, in order")

	MostlyNull = define(wronglyKept, "mostly_null",
		"More than half of the rows are null, and were kept without being compared.",
		"check that --column names the right column")
	MostlyUnreadable = define(wronglyKept, "mostly_unreadable",
		"More than half of the rows are unreadable, and were kept without being compared.",
		"run without --on-bad-row keep to see why")
	VectorsAsText = define(wronglyKept, "vectors_as_text",
		"Most rows hold a vector written as text, as in a CSV file, and were compared as text.",
		"run again with --metric cosine --threshold 0.95, or another --metric for vectors")
	LongWords = define(wronglyKept, "long_words",
		"Most rows of a file are sequences of letters without spaces, such as DNA, so that each is one word.",
		"run again with --shingle char")
	CrowdNotSettled = define(wronglyKept, "crowd_not_settled",
		"The search of a [crowd](duplicates.md#crowds) reached its limit of work.",
		"make the threshold stricter, or take out what the rows all share, and run again")
	AgainstMatchesNothing = define(wronglyKept, "against_matches_nothing",
		"A glob of data files in --against, or any glob under --no-dedup, matches no file.",
		"check the pattern")
	ItemsTooShort = define(wronglyKept, "items_too_short",
		"More than 1 problem in 20 of an evaluation file has no item that is long enough to search for.",
		"join each question with its choices or its answer, as with --decontaminate-column question --decontaminate-column question+choices")
	TurnsNotSearched = define(wronglyKept, "turns_not_searched",
		"--roles leaves out turns, so they were not searched for evaluation items.",
		"to search all turns, name the column of chats with --search-column; to accept this, give the same roles to --search-roles")
	RowsNotSearched = define(wronglyKept, "rows_not_searched",
		"Some input rows could not be read, so they were not searched for evaluation items.",
		"run without --on-bad-row keep to see why, and fix or delete those rows")
	EarlierRowsSkipped = define(wronglyKept, "earlier_rows_skipped",
		"This release cannot read some kept rows of an earlier output in --against.",
		"to see why, name the data/ of those outputs in --against instead")
	ItemsUnreadable = define(wronglyKept, "items_unreadable",
		"Some rows of an evaluation set could not be read, and were skipped.",
		"run without --on-bad-row keep to see why")
	ItemsAreChats = define(wronglyKept, "items_are_chats",
		"An evaluation set holds chats with several roles, and each whole chat is one item.",
		"pass --decontaminate-roles user, or name a column of questions with --decontaminate-column")
	ChatsAgainstText = define(wronglyKept, "chats_against_text",
		"The inputs hold chats and a corpus of --against holds plain text, or the reverse.",
		"name one column and the one role to compare it with, as in --roles user")
	RoleNotSeen = define(wronglyKept, "role_not_seen",
		"No turn has one of the roles that --roles, --search-roles or --decontaminate-roles names.",
		"correct the spelling of the role, or leave it out")

	DataSkipped = define(wrongFiles, "data_passed_over",
		"A file that looks like data [was skipped](formats.md#which-files-are-read), or a broken link, or a column of an evaluation set.",
		"name files explicitly or pass --format to read them, convert those of another format, or move them away")
	MaybeCutShort = define(wrongFiles, "maybe_cut_short",
		"An Arrow stream has no end-of-stream marker.",
		"fetch such a file again, or close its writer")
	AgainstExpanded = define(wrongFiles, "against_expanded",
		"An input follows --against as if the shell had expanded a glob.",
		"put quotes around the glob, or if it is an input, name it before the flags")
	SeveralRevisions = define(wrongFiles, "several_revisions",
		"The inputs span several revisions of one dataset in a Hugging Face cache.",
		"name the folder of one revision")

	IndexDropped = define(aboutOutput, "index_dropped",
		"A named pandas RangeIndex [was left out](formats.md#what-the-copy-keeps).",
		"to keep it, write the input with index=True, or call reset_index() first")
	RunsNotKeptApart = define(aboutOutput, "runs_not_kept_apart",
		"The store or file system cannot lock, so a second run on the same output would not be noticed.",
		"make sure that only one runs at a time, and cancel any job that an earlier one left on a cluster")
)

// circumstantial lists the kinds whose cause is outside the job's fingerprint, so that it can go away while the job stays the same.
var circumstantial = []Kind{DataSkipped, EarlierOutputChanged, AgainstMatchesNothing, AgainstExpanded, SeveralRevisions}

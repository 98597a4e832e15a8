package parquetfile

// Field ids from parquet.thrift, a block for each struct.

// FileMetaData
const (
	fileSchema     = 2
	fileRows       = 3
	fileRowGroups  = 4
	fileKeyValues  = 5
	fileEncryption = 8
)

// KeyValue
const (
	pairKey   = 1
	pairValue = 2
)

// SchemaElement
const (
	elementType       = 1
	elementLength     = 2
	elementRepetition = 3
	elementName       = 4
	elementChildren   = 5
	elementConverted  = 6
	elementScale      = 7
	elementLogical    = 10
)

// LogicalType, and the fields of its members
const (
	logicalString    = 1
	logicalList      = 3
	logicalEnum      = 4
	logicalDecimal   = 5
	logicalDate      = 6
	logicalTime      = 7
	logicalTimestamp = 8
	logicalInteger   = 10
	logicalNull      = 11
	logicalJSON      = 12
	logicalUUID      = 14
	logicalFloat16   = 15

	decimalScale  = 1
	timestampUnit = 2
	integerSigned = 2
	unitMillis    = 1
	unitMicros    = 2
)

// RowGroup
const (
	groupColumns           = 1
	groupUncompressedBytes = 2
	groupRows              = 3
	groupOffset            = 5
	groupCompressedBytes   = 6
	groupOrdinal           = 7
)

// ColumnChunk
const (
	chunkFilePath   = 1
	chunkFileOffset = 2
	chunkMeta       = 3
	chunkCrypto     = 8
)

// ColumnMetaData
const (
	metaType              = 1
	metaEncodings         = 2
	metaPath              = 3
	metaCodec             = 4
	metaValues            = 5
	metaUncompressedBytes = 6
	metaCompressedBytes   = 7
	metaKeyValues         = 8
	metaDataOffset        = 9
	metaIndexOffset       = 10
	metaDictionaryOffset  = 11
	metaStatistics        = 12
	metaPageCounts        = 13
	metaBloomOffset       = 14
	metaBloomLength       = 15
	metaSizes             = 16
)

// SizeStatistics
const sizesValueBytes = 1

// Statistics
const (
	statisticsOldMax     = 1
	statisticsOldMin     = 2
	statisticsNulls      = 3
	statisticsMax        = 5
	statisticsMin        = 6
	statisticsMaxIsExact = 7
	statisticsMinIsExact = 8
)

// PageEncodingStats
const (
	countPageType = 1
	countEncoding = 2
	countPages    = 3
)

// PageHeader
const (
	pageType              = 1
	pageUncompressedBytes = 2
	pageCompressedBytes   = 3
	pageChecksum          = 4
	pageV1                = 5
	pageDictionary        = 7
	pageV2                = 8
)

// DictionaryPageHeader
const (
	dictionaryValues   = 1
	dictionaryEncoding = 2
)

// DataPageHeader
const (
	v1Values             = 1
	v1Encoding           = 2
	v1DefinitionEncoding = 3
	v1RepetitionEncoding = 4
)

// DataPageHeaderV2
const (
	v2Values          = 1
	v2Nulls           = 2
	v2Rows            = 3
	v2Encoding        = 4
	v2DefinitionBytes = 5
	v2RepetitionBytes = 6
	v2Compressed      = 7
)

# Product and elimination by the method of the Four Russians, and a blocked transpose.


cdef class _Accumulator:
    """Multiplies up to 64 source rows into the rows of a matrix, each as its selector word says.

    The products of every subset of eight sources go into a table where that saves work, so a
    dense matrix costs an eighth of the plain method, and a sparse one only what it holds.
    """

    cdef uint64_t[:, ::1] rows, table
    cdef uint8_t[::1] phases
    cdef uint64_t[::1] selectors
    cdef ptrdiff_t[::1] targets
    cdef const uint64_t* sources[64]
    cdef uint8_t source_phases[64]
    cdef ptrdiff_t half, words, work

    def __init__(self, rows, phases, ptrdiff_t half):
        self.rows, self.phases, self.half, self.words = rows, phases, half, rows.shape[1]
        if len(phases) != len(rows) or not 0 <= 2 * half <= self.words:
            raise ValueError("The phases or the Pauli words do not fit the rows.")
        self.table = aligned_zeros(256 if len(rows) > 64 else 0, self.words)
        self.selectors = np.empty(len(rows), np.uint64)
        self.targets = np.empty(len(rows), np.intp)

    cdef inline void multiply(self, ptrdiff_t row, const uint64_t* factor, int phase) noexcept nogil:
        cdef uint64_t* target = &self.rows[row, 0]
        phase += product(target, target, factor, self.half, self.words)
        self.phases[row] = (self.phases[row] + phase) & 3

    cdef int accumulate(self) except -1 nogil:
        cdef ptrdiff_t count = 0, i, row, savings
        cdef uint64_t used = 0
        cdef int shift, index, top, source
        cdef uint8_t table_phases[256]
        for row in range(self.rows.shape[0]):
            self.targets[count] = row
            count += self.selectors[row] != 0
            used |= self.selectors[row]
        for shift in range(0, 64, 8):
            if not used >> shift & 255:
                continue
            savings = 0
            if self.table.shape[0]:
                for i in range(count):
                    savings += _SAVINGS[self.selectors[self.targets[i]] >> shift & 255]
            if savings > 255:
                table_phases[0] = 0
                for top in range(8):
                    source = shift + top
                    for index in range(1 << top if used >> source & 1 else 0):
                        if not index & ~(used >> shift):
                            table_phases[index | 1 << top] = (
                                table_phases[index] + self.source_phases[source] + product(
                                    &self.table[index | 1 << top, 0], &self.table[index, 0],
                                    self.sources[source], self.half, self.words)) & 3
            for i in range(count):
                row = self.targets[i]
                index = self.selectors[row] >> shift & 255
                if index and savings > 255:
                    self.multiply(row, &self.table[index, 0], table_phases[index])
                    continue
                while index:
                    source = shift + sv_lowest_bit(index)
                    self.multiply(row, self.sources[source], self.source_phases[source])
                    index &= index - 1
            spend(&self.work, count * self.words)
        return spend(&self.work, 16 * self.rows.shape[0])

    cdef void swap(self, ptrdiff_t a, ptrdiff_t b) noexcept nogil:
        cdef ptrdiff_t i
        cdef uint64_t* first = &self.rows[a, 0]
        cdef uint64_t* second = &self.rows[b, 0]
        if a != b:
            for i in range(self.words):
                first[i], second[i] = second[i], first[i]
            self.phases[a], self.phases[b] = self.phases[b], self.phases[a]
            self.selectors[a], self.selectors[b] = self.selectors[b], self.selectors[a]

    cdef uint64_t choose_pivots(self, ptrdiff_t word, ptrdiff_t rank) noexcept nogil:
        """Move a reduced basis for one word of columns to row ``rank``, and make it the sources."""
        cdef uint64_t basis[64]
        cdef uint64_t pivots = 0, value
        cdef ptrdiff_t row, stop = rank, at = rank
        cdef int bit
        for row in range(self.rows.shape[0]):
            self.selectors[row] = self.rows[row, word]
        for row in range(rank, self.rows.shape[0]):
            value = self.selectors[row]
            while value and pivots >> sv_lowest_bit(value) & 1:
                value ^= basis[sv_lowest_bit(value)]
            if value:
                basis[sv_lowest_bit(value)] = value
                pivots |= value & -value
                self.swap(stop, row)
                stop += 1
                if stop == rank + 64:
                    break
        for bit in range(64):
            if pivots >> bit & 1:
                row = at
                while not self.rows[row, word] >> bit & 1:
                    row += 1
                self.swap(at, row)
                for row in range(rank, stop):
                    if row != at and self.rows[row, word] >> bit & 1:
                        self.multiply(row, &self.rows[at, 0], self.phases[at])
                at += 1
        value = pivots
        for row in range(rank, stop):
            self.sources[sv_lowest_bit(value)] = &self.rows[row, 0]
            self.source_phases[sv_lowest_bit(value)] = self.phases[row]
            self.selectors[row] = 0
            value &= value - 1
        for row in range(self.rows.shape[0]):
            self.selectors[row] &= pivots
        return pivots


# The row products that a table saves for each value of a selector byte.
cdef uint8_t _SAVINGS[256]
for _byte in range(1, 256):
    _SAVINGS[_byte] = bin(_byte).count("1") - 1


def multiply(selector_words, row_words, const uint8_t[::1] phases, ptrdiff_t pauli_words):
    if 64 * selector_words.shape[1] < len(row_words) or phases.shape[0] != len(row_words):
        raise ValueError("The selectors or the phases do not fit the rows.")
    width = row_words.shape[1]
    result = aligned_zeros(len(selector_words), max(1, width))
    result_phases = np.zeros(len(selector_words), np.uint8)
    if not len(result) or not len(row_words):
        return result[:, :width], result_phases
    cdef const uint64_t[:, ::1] selectors = selector_words
    # Rows of no words still have phases.
    cdef const uint64_t[:, ::1] rows = row_words if width else aligned_zeros(len(row_words), 1)
    cdef _Accumulator accumulator = _Accumulator(result, result_phases, pauli_words)
    cdef ptrdiff_t word, row, count
    with nogil:
        for word in range((rows.shape[0] + 63) >> 6):
            count = min(64, rows.shape[0] - 64 * word)
            for row in range(count):
                accumulator.sources[row] = &rows[64 * word + row, 0]
                accumulator.source_phases[row] = phases[64 * word + row]
            for row in range(selectors.shape[0]):
                accumulator.selectors[row] = selectors[row, word] & ~<uint64_t>0 >> (64 - count)
            accumulator.accumulate()
    return result[:, :width], result_phases


def eliminate(rows, phases, ptrdiff_t pauli_words, ptrdiff_t start, ptrdiff_t stop, ptrdiff_t rank):
    if not (0 <= start <= stop <= rows.shape[1] and 0 <= rank <= len(rows)):
        raise ValueError("The columns or the rank do not fit the rows.")
    result = np.empty(len(rows) - rank, np.intp)
    if start == stop or not len(result):
        return result[:0]
    cdef _Accumulator accumulator = _Accumulator(rows, phases, pauli_words)
    cdef ptrdiff_t[::1] columns = result
    cdef ptrdiff_t word, count = 0
    cdef uint64_t pivots
    with nogil:
        for word in range(start, stop):
            if count == columns.shape[0]:
                break
            pivots = accumulator.choose_pivots(word, rank + count)
            accumulator.accumulate()
            while pivots:
                columns[count] = 64 * (word - start) + sv_lowest_bit(pivots)
                count += 1
                pivots &= pivots - 1
    return result[:count]


cdef inline void exchange_corners(uint64_t* block, int size, uint64_t mask) noexcept nogil:
    """Exchange the off-diagonal quarters of every square of ``2 * size`` bits in a block."""
    cdef int first = 0, i
    cdef uint64_t moved
    while first < 64:
        for i in range(first, first + size):
            moved = (block[i] >> size ^ block[i + size]) & mask
            block[i] ^= moved << size
            block[i + size] ^= moved
        first += 2 * size


def transpose(row_words, ptrdiff_t num_columns):
    if not 0 <= num_columns <= 64 * row_words.shape[1]:
        raise ValueError("The rows do not have that many columns.")
    result = aligned_zeros(num_columns, (len(row_words) + 63) >> 6)
    if not result.size:
        return result
    cdef const uint64_t[:, ::1] rows = row_words
    cdef uint64_t[:, ::1] out = result
    cdef uint64_t block[64]
    cdef uint64_t used
    cdef ptrdiff_t band, word, i, count, work = 0
    with nogil:
        for band in range(out.shape[1]):
            count = min(64, rows.shape[0] - 64 * band)
            for word in range((num_columns + 63) >> 6):
                used = 0
                for i in range(count):
                    block[i] = rows[64 * band + i, word]
                    used |= block[i]
                if not used:
                    continue
                for i in range(count, 64):
                    block[i] = 0
                exchange_corners(block, 32, 0x00000000FFFFFFFFULL)
                exchange_corners(block, 16, 0x0000FFFF0000FFFFULL)
                exchange_corners(block, 8, 0x00FF00FF00FF00FFULL)
                exchange_corners(block, 4, 0x0F0F0F0F0F0F0F0FULL)
                exchange_corners(block, 2, 0x3333333333333333ULL)
                exchange_corners(block, 1, 0x5555555555555555ULL)
                for i in range(min(64, num_columns - 64 * word)):
                    out[64 * word + i, band] = block[i]
            spend(&work, 16 * num_columns)
    return result

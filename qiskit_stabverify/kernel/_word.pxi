# The word of python/word.py. Each mask and each column takes `capacity` words of one buffer.

cdef double QUARTER = 1.5707963267948966
cdef double NOISE = 1e-14

cdef enum:
    SIGNS, LIVE, SMALL, TIED, CONDITIONED, HINTS, NUM_MASKS

cdef struct Step:
    int a, b, pauli, symbol, origin
    double angle

cdef struct Row:
    double angle
    int symbol
    int[2] origins
    int[2] outside  # The last two columns in which it was seen to act outside some pair.

cdef int[4] NEXT_AXIS = [0, 3, 1, 2]
cdef int[SWAP + 1] NUM_TURNS
cdef int[SWAP + 1][3][2] TURNS
for _code, _turns in enumerate(QUARTER_TURNS):
    NUM_TURNS[_code] = len(_turns)
    for _at, _turn in enumerate(_turns):
        TURNS[_code][_at] = _turn


cdef inline uint64_t everywhere(bint condition) noexcept nogil:
    return ~<uint64_t>0 if condition else 0


cdef inline int bit_of(const uint64_t* mask, ptrdiff_t row) noexcept nogil:
    return mask[row >> 6] >> (row & 63) & 1


cdef inline int count_ones(uint64_t word) noexcept nogil:
    word -= word >> 1 & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + (word >> 2 & 0x3333333333333333ULL)
    return (word + (word >> 4) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline void set_bit(uint64_t* mask, ptrdiff_t row, bint value) noexcept nogil:
    if bit_of(mask, row) != value:
        toggle(mask, row)


cdef inline int split_angle(double angle, double* rest) noexcept nogil:
    if fabs(angle) > 16:
        angle = atan2(sin(angle), cos(angle))
    cdef int turns = <int>(angle / QUARTER + (0.499999 if angle > 0 else -0.499999))
    rest[0] = angle - turns * QUARTER
    return turns & 3


cdef void* grown(void* buffer, size_t size) except NULL:
    buffer = realloc(buffer, size or 1)
    if buffer == NULL:
        raise MemoryError
    return buffer


@cython.final
cdef class _Tape:
    """Checks what it reads, since a tape comes from outside."""

    cdef const int32_t[:, ::1] operations
    cdef array.array angles, symbols
    cdef dict places
    cdef int num_qubits

    def __init__(self, tape, int num_qubits, ptrdiff_t start, ptrdiff_t stop):
        self.operations, self.angles, self.symbols, self.places = tape
        self.num_qubits = num_qubits
        if not (0 <= start and stop <= self.operations.shape[0] and self.operations.shape[1] == 4
                and self.angles.typecode == "d" and self.symbols.typecode == "i"):
            raise ValueError("The tape is malformed.")

    cdef int read(self, ptrdiff_t index, Step* steps) except -1:
        cdef int code = self.operations[index, 0], count = 1, at, pauli
        cdef int a = self.places[self.operations[index, 1]], b = a
        cdef ptrdiff_t number = (code - ROTATION) >> 4
        if self.operations[index, 2] != self.operations[index, 1]:
            b = self.places[self.operations[index, 2]]
        if not index & 0x3FF:
            PyErr_CheckSignals()
        if 0 <= code <= SWAP:
            count = NUM_TURNS[code]
            for at in range(count):
                steps[at].pauli, steps[at].symbol = TURNS[code][at][0], 0
                steps[at].angle = TURNS[code][at][1] * QUARTER
        elif code & 15 and 0 <= number < min(len(self.angles), len(self.symbols)):
            steps[0].pauli, steps[0].symbol = code & 15, self.symbols.data.as_ints[number]
            steps[0].angle = self.angles.data.as_doubles[number]
        else:
            raise ValueError("An operation has a bad code.")
        for at in range(count):
            pauli = steps[at].pauli
            if not (0 <= a < self.num_qubits and 0 <= b < self.num_qubits
                    and (a != b or pauli < 4) and isfinite(steps[at].angle)):
                raise ValueError("An operation has bad qubits or a bad angle.")
            steps[at].a, steps[at].b = a if pauli & 3 else b, b if pauli >> 2 else a
            steps[at].pauli = pauli if pauli & 3 else pauli >> 2
            steps[at].origin = self.operations[index, 3]
        return count


cdef class Word:
    cdef readonly ptrdiff_t size
    cdef readonly double snapped, dropped
    cdef public bint merging
    cdef public ptrdiff_t max_depth
    cdef readonly ptrdiff_t depth
    cdef double tolerance, droppable
    cdef bint has_hints, following_hint
    cdef int num_qubits, near
    # Rows from `used` on have never held anything, so they need no clearing.
    cdef ptrdiff_t capacity, used, max_rows
    cdef uint64_t* bits
    cdef Row* rows
    cdef int* slots  # Where each qubit's columns are, so that a swap moves no bits.

    def __cinit__(self, int num_qubits, double tolerance, double droppable, max_bytes=1 << 62):
        cdef int qubit
        if num_qubits < 0:
            raise ValueError("A word cannot have fewer than no qubits.")
        self.num_qubits, self.tolerance, self.droppable = num_qubits, tolerance, droppable
        self.max_rows = min(max_bytes // (num_qubits // 4 + 32), 1 << 30)
        self.merging, self.max_depth, self.near = True, 1 << 30, -1
        self.slots = <int*>grown(NULL, num_qubits * sizeof(int))
        for qubit in range(num_qubits):
            self.slots[qubit] = qubit
        self.reserve(1)

    def __dealloc__(self):
        free(self.bits)
        free(self.rows)
        free(self.slots)

    def prepend(self, tape, ptrdiff_t start, ptrdiff_t stop):
        cdef Step[3] steps
        cdef Step* step
        cdef ptrdiff_t index
        cdef int at, count
        if start >= stop:
            return
        cdef _Tape source = _Tape(tape, self.num_qubits, start, stop)
        for index in range(stop - 1, start - 1, -1):
            count = source.read(index, steps)
            if source.operations[index, 0] == SWAP:
                self.swap(steps[0].a, steps[0].b)
                continue
            for at in range(count - 1, -1, -1):
                step = &steps[at]
                self.rotate(step.a, step.b, step.pauli, step.angle, step.symbol, 0, step.origin)

    def turn(self, int a, int b, int pauli, int turns):
        self.check(0, a)
        self.check(0, b)
        if not 0 < pauli < 16 or not pauli & 3 or (a == b) != (pauli < 4):
            raise ValueError("The Pauli does not fit the qubits.")
        self.quarter_turns(a, b, pauli, turns, self.size)

    def add_row(self, int qubit, int axis, int origin, bint live):
        self.check(0, qubit)
        cdef ptrdiff_t row = self.new_row(qubit, qubit, axis & 3, FIXED)
        self.rows[row].origins[0] = origin
        set_bit(self.mask(LIVE), row, live)
        return row

    def remove(self, ptrdiff_t row):
        self.check(row, 0)
        self.take_out(row)

    def drop(self, ptrdiff_t row):
        self.check(row, 0)
        return self.drop_if_small(row)

    def next_row(self, int qubit, ptrdiff_t above):
        cdef ptrdiff_t at
        cdef uint64_t found
        above = min(above, self.size)
        if qubit >= 0:
            self.check(0, qubit)
        for at in range((above - 1) >> 6 if above > 0 else -1, -1, -1):
            found = self.mask(LIVE)[at]
            if qubit >= 0:
                found &= self.x(qubit)[at] | self.z(qubit)[at]
            if at == above >> 6:
                found &= (<uint64_t>1 << (above & 63)) - 1
            if found:
                return 64 * at + sv_highest_bit(found)
        return -1

    def axis(self, ptrdiff_t row, int qubit):
        self.check(row, qubit)
        return self.axis_of(row, qubit)

    def pauli(self, ptrdiff_t row):
        cdef int qubit
        self.check(row, 0)
        factors = [
            (qubit, self.axis_of(row, qubit))
            for qubit in range(self.num_qubits) if self.axis_of(row, qubit)
        ]
        return bit_of(self.mask(SIGNS), row) | bit_of(self.mask(TIED), row) << 1, factors

    def rotation(self, ptrdiff_t row):
        self.check(row, 0)
        cdef Row* own = &self.rows[row]
        return own.angle, own.symbol, own.origins[0], own.origins[1]

    def anticommuting(self, int qubit, int axis):
        self.check(0, qubit)
        rows = self.integer(self.z(qubit)) if axis & 1 else 0
        return rows ^ self.integer(self.x(qubit)) if axis & 2 else rows

    def clear_z(self, ptrdiff_t row, int qubit):
        self.check(row, qubit)
        set_bit(self.z(qubit), row, False)

    @property
    def load(self):
        return (self.integer(self.mask(LIVE)) | self.integer(self.mask(HINTS))).bit_count()

    @property
    def tied(self):
        return self.integer(self.mask(TIED))

    @tied.setter
    def tied(self, rows):
        cdef bytes data = rows.to_bytes(8 * self.words(), "little")
        memcpy(self.mask(TIED), <char*>data, len(data))

    cdef int check(self, ptrdiff_t row, int qubit) except -1:
        if not (0 <= row < max(self.used, 1) and 0 <= qubit < self.num_qubits):
            raise IndexError("The word has no such row or qubit.")
        return 0

    cdef object integer(self, uint64_t* mask):
        rows = int.from_bytes((<char*>mask)[: 8 * self.words()], "little")
        return rows & ((<object>1 << self.size) - 1)

    @cython.final
    cdef inline ptrdiff_t words(self) noexcept:
        return (self.size + 63) >> 6

    @cython.final
    cdef inline uint64_t* mask(self, ptrdiff_t number) noexcept:
        return self.bits + number * self.capacity

    @cython.final
    cdef inline uint64_t* x(self, int qubit) noexcept:
        return self.mask(NUM_MASKS + 2 * self.slots[qubit])

    @cython.final
    cdef inline uint64_t* z(self, int qubit) noexcept:
        return self.x(qubit) + self.capacity

    @cython.final
    cdef inline int axis_of(self, ptrdiff_t row, int qubit) noexcept:
        return bit_of(self.x(qubit), row) | bit_of(self.z(qubit), row) << 1

    @cython.final
    cdef inline double signed_angle(self, ptrdiff_t row) noexcept:
        return -self.rows[row].angle if bit_of(self.mask(SIGNS), row) else self.rows[row].angle

    @cython.final
    cdef inline uint64_t having(self, ptrdiff_t at, int qubit, int axis) noexcept:
        return ((self.x(qubit)[at] ^ everywhere(not axis & 1))
                & (self.z(qubit)[at] ^ everywhere(not axis & 2)))

    @cython.final
    cdef inline uint64_t crossing(self, ptrdiff_t at, int a, int b, int pauli) noexcept:
        return (self.z(a)[at] & everywhere(pauli & 1) ^ self.x(a)[at] & everywhere(pauli & 2)
                ^ self.z(b)[at] & everywhere(pauli & 4) ^ self.x(b)[at] & everywhere(pauli & 8))

    @cython.final
    cdef inline uint64_t blockers(self, ptrdiff_t at, int a, int b, int pauli, int symbol) noexcept:
        cdef uint64_t rows = self.crossing(at, a, b, pauli) & self.mask(LIVE)[at]
        return rows & ~self.mask(CONDITIONED)[at] if symbol < 0 else rows

    @cython.final
    cdef inline void swap(self, int a, int b) noexcept:
        self.slots[a], self.slots[b] = self.slots[b], self.slots[a]

    @cython.final
    cdef void quarter_turns(self, int a, int b, int pauli, int turns, ptrdiff_t above) noexcept:
        self.turn_words(a, b, pauli, turns, 0, above >> 6, everywhere(True))
        if above & 63:
            self.turn_words(
                a, b, pauli, turns, above >> 6, (above >> 6) + 1, (<uint64_t>1 << (above & 63)) - 1)

    @cython.final
    cdef inline void turn_words(
        self, int a, int b, int pauli, int turns, ptrdiff_t start, ptrdiff_t stop, uint64_t only
    ) noexcept:
        cdef ptrdiff_t at
        cdef uint64_t* signs = self.mask(SIGNS)
        cdef uint64_t* xa = self.x(a)
        cdef uint64_t* za = self.z(a)
        cdef uint64_t* xb = self.x(b)
        cdef uint64_t* zb = self.z(b)
        cdef uint64_t ax = only & everywhere(pauli & 1), az = only & everywhere(pauli & 2)
        cdef uint64_t bx = only & everywhere(pauli & 4), bz = only & everywhere(pauli & 8)
        # A row has the next axis where these masks turn both of its bits on.
        cdef int next_a = NEXT_AXIS[pauli & 3], next_b = NEXT_AXIS[pauli >> 2]
        cdef uint64_t nxa = everywhere(not next_a & 1), nza = everywhere(not next_a & 2)
        cdef uint64_t nxb = everywhere(not next_b & 1), nzb = everywhere(not next_b & 2)
        cdef uint64_t back = everywhere(turns & 2), rows, p, q, r, s
        if turns & 1 and a == b:
            for at in range(start, stop):
                p, q = xa[at], za[at]
                rows = q & ax ^ p & az
                signs[at] ^= rows & (back ^ (p ^ nxa) & (q ^ nza))
                xa[at], za[at] = p ^ rows & ax, q ^ rows & az
        elif turns & 1:
            for at in range(start, stop):
                p, q, r, s = xa[at], za[at], xb[at], zb[at]
                rows = q & ax ^ p & az ^ s & bx ^ r & bz
                signs[at] ^= rows & (back ^ (p ^ nxa) & (q ^ nza) ^ (r ^ nxb) & (s ^ nzb))
                xa[at], za[at] = p ^ rows & ax, q ^ rows & az
                xb[at], zb[at] = r ^ rows & bx, s ^ rows & bz
        elif turns & 2:
            for at in range(start, stop):
                signs[at] ^= za[at] & ax ^ xa[at] & az ^ zb[at] & bx ^ xb[at] & bz

    @cython.final
    cdef int rotate(
        self, int a, int b, int pauli, double angle, int symbol, int side, int origin
    ) except -1:
        cdef double rest = angle, old = 0, total
        cdef int turns = 0 if symbol else split_angle(angle, &rest)
        cdef ptrdiff_t row = -1, depth = 0, at
        if turns:
            self.quarter_turns(a, b, pauli, turns, self.size)
        if not symbol and fabs(rest) <= self.tolerance:
            self.snapped += fabs(rest) if fabs(rest) > NOISE else 0
            return 0
        if side or self.merging:
            row = self.partner(a, b, pauli, symbol, side)
        if row >= 0:
            old = self.signed_angle(row)
            for at in range(row >> 6, self.words() if self.has_hints and not side else 0):
                depth += count_ones((self.mask(HINTS)[at] & self.crossing(at, a, b, pauli))
                                    >> (row & 63 if at == row >> 6 else 0))
            self.depth = max(self.depth, depth)
        total = old + rest
        if (row < 0 or depth > self.max_depth
                or not (fabs(total) < 512 or (total - old == rest and total - rest == old))):
            row, old, total, depth = self.new_row(a, b, pauli, symbol), 0, rest, 0
        elif side:
            self.expose(row, a, b, pauli, symbol)
        self.rows[row].origins[side] = origin
        turns = 0 if symbol else split_angle(total, &total)
        if self.following_hint and fabs(total) > self.droppable:
            turns, total = 0, old + rest
        self.rows[row].angle = -total if bit_of(self.mask(SIGNS), row) else total
        if symbol:
            if old != 0 and (symbol < 0 or fabs(total) <= min(1e-12, 1e-9 * fabs(old))):
                self.take_out(row)
            return 0
        if turns:
            self.quarter_turns(a, b, pauli, turns, row)
        cdef bint small = (
            fabs(rest) <= self.droppable and (old == 0 or bit_of(self.mask(SMALL), row)))
        set_bit(self.mask(SMALL), row, small or fabs(total) <= self.droppable)
        cdef bint hinting = depth > 0
        if fabs(total) <= self.tolerance:
            self.snapped += fabs(total) if fabs(total) > NOISE else 0
            self.take_out(row)
            hinting = True
        if hinting and not side and not small:
            row, self.has_hints = self.new_row(a, b, pauli, 0), True
            self.rows[row].angle = rest
            toggle(self.mask(LIVE), row)
            toggle(self.mask(HINTS), row)
        return 0

    @cython.final
    cdef ptrdiff_t partner(self, int a, int b, int pauli, int symbol, int side) noexcept:
        cdef ptrdiff_t at, row
        cdef uint64_t blockers, same
        for at in range(self.words() - 1, -1, -1):
            blockers = self.blockers(at, a, b, pauli, symbol)
            if side:
                blockers &= ~self.mask(SMALL)[at]
            same = self.having(at, a, pauli & 3) & self.mask(LIVE)[at] & ~self.mask(TIED)[at]
            if a != b:
                same &= self.having(at, b, pauli >> 2)
            while same > blockers:  # They share no row, so its top row is above all of theirs.
                row = 64 * at + sv_highest_bit(same)
                if self.rows[row].symbol == symbol and self.is_within(row, a, b):
                    return row
                same ^= <uint64_t>1 << (row & 63)
            if blockers:
                break
        return -1

    @cython.final
    cdef int expose(self, ptrdiff_t row, int a, int b, int pauli, int symbol) except -1:
        cdef ptrdiff_t at
        cdef uint64_t blockers, above
        for at in range(self.words() - 1, (row >> 6) - 1, -1):
            above = ~<uint64_t>1 << (row & 63) if at == row >> 6 else everywhere(True)
            self.mask(HINTS)[at] &= ~(self.crossing(at, a, b, pauli) & above)
            blockers = self.blockers(at, a, b, pauli, symbol) & above
            while blockers:
                if not self.drop_if_small(64 * at + sv_lowest_bit(blockers)):
                    raise AssertionError(
                        "A rotation was moved past one that it does not commute with.")
                blockers &= blockers - 1
        return 0

    @cython.final
    cdef bint is_within(self, ptrdiff_t row, int a, int b) noexcept:
        cdef int* outside = self.rows[row].outside
        cdef int at, slot
        cdef uint64_t* column
        for at in range(-2, self.num_qubits):
            slot = outside[at + 2] if at < 0 else at
            column = self.mask(NUM_MASKS + 2 * slot)
            if bit_of(column, row) | bit_of(column + self.capacity, row):
                if slot != self.slots[a] and slot != self.slots[b]:
                    if at >= 0:
                        outside[0], outside[1] = slot, outside[0]
                    return False
        return True

    @cython.final
    cdef bint drop_if_small(self, ptrdiff_t row) noexcept:
        if not bit_of(self.mask(SMALL), row):
            return False
        self.dropped += fabs(self.rows[row].angle)
        self.take_out(row)
        return True

    @cython.final
    cdef void take_out(self, ptrdiff_t row) noexcept:
        cdef int number
        for number in range(LIVE, TIED + 1):
            set_bit(self.mask(number), row, False)
        self.rows[row].symbol = 0
        while (self.size and not bit_of(self.mask(LIVE), self.size - 1)
               and not bit_of(self.mask(HINTS), self.size - 1)
               and not self.rows[self.size - 1].symbol):
            self.size -= 1

    @cython.final
    cdef ptrdiff_t new_row(self, int a, int b, int pauli, int symbol) except -1:
        cdef ptrdiff_t row = self.size, number
        if row >= self.max_rows:
            raise MemoryError
        if row >= 64 * self.capacity:
            self.reserve(self.capacity + self.capacity // 2 + 1 | 1)
        for number in range(NUM_MASKS + 2 * self.num_qubits if row < self.used else 0):
            self.mask(number)[row >> 6] &= ~(<uint64_t>1 << (row & 63))
        self.size, self.used = row + 1, max(self.used, row + 1)
        set_bit(self.x(b), row, pauli & 4 != 0)
        set_bit(self.z(b), row, pauli & 8 != 0)
        set_bit(self.x(a), row, pauli & 1 != 0)
        set_bit(self.z(a), row, pauli & 2 != 0)
        set_bit(self.mask(LIVE), row, True)
        set_bit(self.mask(CONDITIONED), row, symbol < 0)
        self.rows[row].angle, self.rows[row].symbol = 0, symbol
        self.rows[row].origins[0], self.rows[row].origins[1] = self.near, -1
        self.rows[row].outside[0], self.rows[row].outside[1] = self.slots[a], self.slots[b]
        return row

    @cython.final
    cdef int reserve(self, ptrdiff_t capacity) except -1:
        cdef ptrdiff_t number, count = NUM_MASKS + 2 * <ptrdiff_t>self.num_qubits
        self.rows = <Row*>grown(self.rows, 64 * capacity * sizeof(Row))
        memset(self.rows + 64 * self.capacity, 0, 64 * (capacity - self.capacity) * sizeof(Row))
        cdef uint64_t* bits = <uint64_t*>calloc(count * capacity, 8)
        if bits == NULL:
            raise MemoryError
        for number in range(count if self.capacity else 0):
            memcpy(bits + number * capacity, self.mask(number), 8 * self.capacity)
        free(self.bits)
        self.bits, self.capacity = bits, capacity
        return 0

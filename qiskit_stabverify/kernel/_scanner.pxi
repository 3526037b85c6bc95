# Streams the common instructions of a circuit into a flat array of operations.
# The indices here come from the circuit, so they are always checked.


cdef class Scanner:
    cdef array.array operations
    cdef dict gates, kinds
    cdef uint8_t[::1] busy
    cdef int[::1] latest, writes
    cdef readonly double deviation
    cdef readonly int position

    def __init__(self, operations, gates, kinds, busy, latest, writes):
        self.operations, self.gates, self.kinds = operations, gates, kinds
        self.busy, self.latest, self.writes = busy, latest, writes

    cdef inline int append(self, int code, int a, int b, int origin) except -1:
        cdef int[4] operation = [code, a, b, origin]
        return array.extend_buffer(self.operations, <char*>operation, 4)

    @cython.boundscheck(True)
    def scan(self, instructions, int position, int origin, dict qubits, dict clbits):
        cdef int a, b, source, code
        cdef ptrdiff_t at
        cdef tuple operands
        cdef bytes steps
        position -= 1
        for instruction in instructions:
            position += 1
            source = position if origin < 0 else origin
            if not position & 0xFFF:
                PyErr_CheckSignals()
            if instruction.is_standard_gate():
                name = instruction.name
                entry = self.gates.get(name)
                if entry is None:
                    entry = self.gates.get((name, *instruction.params))
                    if entry is None:
                        break
                operands = instruction.qubits
                a = qubits[operands[0]]
                b = qubits[operands[1]] if len(operands) > 1 else a
                if self.busy[a] or self.busy[b]:
                    break
                steps = (<tuple>entry)[0]
                for at in range(0, len(steps), 3):
                    self.append(
                        steps[at], b if steps[at + 1] else a, b if steps[at + 2] else a, source)
                self.deviation += <double>(<tuple>entry)[1]
                continue
            if instruction.is_control_flow():
                break
            kind = self.kinds.get(type(instruction.operation))
            if kind is None:
                break
            code = kind
            if code == MEASURE or code == RESET:
                a, b = qubits[instruction.qubits[0]], 0
                if self.busy[a]:
                    break
                if code == MEASURE:
                    b = clbits[instruction.clbits[0]]
                    self.latest[b] = len(self.operations) // 4
                    self.writes[b] += 1
                self.append(code, a, b, source)
        else:
            return None
        self.position = position
        return instruction

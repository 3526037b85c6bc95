# Streams the common instructions of a circuit into a flat array of operations.
# The indices here come from the circuit, so they are always checked.


cdef class Scanner:
    cdef array.array operations
    cdef dict gates, kinds
    cdef uint8_t[::1] busy
    cdef int[::1] latest, writes
    cdef dict axes
    cdef object branch, clbit, variable, binary, xor, stored
    cdef readonly double deviation
    cdef readonly int position

    def __init__(self, operations, gates, kinds, busy, latest, writes, feedback):
        self.operations, self.gates, self.kinds = operations, gates, kinds
        self.busy, self.latest, self.writes = busy, latest, writes
        if feedback is not None:
            (self.branch, self.clbit, self.variable, self.binary, self.xor, self.axes,
                self.stored) = feedback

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
                    values = instruction.params
                    for value in values:
                        if type(value) is not float:
                            break
                    else:
                        entry = self.gates.get((name, *values))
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
                if origin < 0 and self.conditioned_pauli(instruction, source, qubits, clbits):
                    continue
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

    @cython.boundscheck(True)
    cdef int conditioned_pauli(self, instruction, int source, dict qubits, dict clbits) except -1:
        cdef int qubit, axis, index, total = -1
        cdef tuple operands = instruction.qubits
        operation = instruction.operation
        if type(operation) is not self.branch or len(operands) != 1:
            return False
        qubit = qubits[operands[0]]
        body, otherwise = operation.params
        if self.busy[qubit] or otherwise is not None or len(body) != 1:
            return False
        gate = body[0]
        axis = self.axes.get(gate.name, 0) if gate.is_standard_gate() else 0
        if not axis:
            return False
        term, value = operation.condition, True
        if type(term) is tuple:
            term, value = term
        cdef list records = [], waiting = [term]
        while waiting:
            term = waiting.pop()
            if type(term) is self.binary and term.op == self.xor:
                waiting.append(term.left)
                waiting.append(term.right)
                continue
            if type(term) is self.variable:
                term = term.var
            clbit = clbits.get(term) if type(term) is self.clbit else None
            if clbit is None or clbit in self.stored:
                return False
            index = clbit
            if self.writes[index]:
                records.append(self.latest[index])
        if not value:
            total = len(self.operations) // 4
            self.append(CONSTANT, 1, 0, source)
        for record in records:
            if total < 0:
                total = record
            else:
                self.append(XOR, total, record, source)
                total = len(self.operations) // 4 - 1
        if total >= 0 and axis & 1:
            self.append(IF_X, qubit, total, source)
        if total >= 0 and axis & 2:
            self.append(IF_Z, qubit, total, source)
        return True


cdef class RotationScanner:
    cdef array.array operations, angles, symbols
    cdef dict templates
    cdef set idle
    cdef readonly double deviation
    cdef readonly int position

    def __init__(self, operations, angles, symbols, templates, idle):
        self.operations, self.angles, self.symbols = operations, angles, symbols
        self.templates, self.idle = templates, idle

    @cython.boundscheck(True)
    def scan(self, instructions, int position, int origin, dict qubits, dict clbits):
        cdef int[4] operation
        cdef int no_symbol = 0
        cdef double angle
        cdef double* step
        cdef ptrdiff_t at
        cdef array.array template
        cdef list values
        cdef tuple operands
        self.position = position - 1
        for instruction in instructions:
            self.position += 1
            if not self.position & 0xFFF:
                PyErr_CheckSignals()
            if not instruction.is_standard_gate():
                if instruction.is_control_flow() or type(instruction.operation) not in self.idle:
                    return instruction
                continue
            template = self.templates.get(instruction.name)
            if template is None:
                return instruction
            values = instruction.params
            for value in values:
                if type(value) is not float or not isfinite(value):
                    return instruction
            operands = instruction.qubits
            operation[3] = self.position if origin < 0 else origin
            for at in range(0, len(template) - 4, 5):
                step = template.data.as_doubles + at
                operation[0] = <int>step[0]
                operation[1] = qubits[operands[<int>step[1]]]
                operation[2] = operation[1] if step[2] == step[1] else qubits[operands[<int>step[2]]]
                if operation[0] >= ROTATION:
                    operation[0] += 16 * len(self.angles)
                    angle = step[4] * <double>values[<int>step[3]] if step[3] >= 0 else step[4]
                    array.extend_buffer(self.angles, <char*>&angle, 1)
                    array.extend_buffer(self.symbols, <char*>&no_symbol, 1)
                array.extend_buffer(self.operations, <char*>operation, 4)
        return None

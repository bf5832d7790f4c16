import { Table, Tbody, Td, Th, Thead, Tr } from "@patternfly/react-table";
import type { ReactNode } from "react";

export interface Column<Row> {
    heading: string;
    cell: (row: Row) => ReactNode;
    /** A "short" cell never wraps, and a "line" takes the room that is left, and is cut there. */
    kind?: "figure" | "actions" | "short" | "line";
}

interface Props<Row> {
    label: string;
    columns: Column<Row>[];
    rows: Row[];
    keyOf: (row: Row) => string;
    /** It fits a narrow screen as it is, so its rows need not become cards. */
    isSmall?: boolean;
}

export function RecordTable<Row>({ label, columns, rows, keyOf, isSmall }: Props<Row>): ReactNode {
    return (
        <Table aria-label={label} role="table" variant="compact" className="records"
               gridBreakPoint={isSmall ? "" : "grid-md"}>
            <Thead>
                <Tr>
                    {columns.map(({ heading, kind }) => kind === "actions"
                        ? <Th key={heading} screenReaderText={heading} />
                        : <Th key={heading} className={kind} modifier="nowrap">{heading}</Th>)}
                </Tr>
            </Thead>
            <Tbody>
                {rows.map(row => (
                    <Tr key={keyOf(row)}>
                        {columns.map(({ heading, cell, kind }) => (
                            <Td key={heading} className={kind} dataLabel={kind === "actions" ? undefined : heading}>
                                <div>{cell(row) ?? <span className="subtle">–</span>}</div>
                            </Td>
                        ))}
                    </Tr>
                ))}
            </Tbody>
        </Table>
    );
}

import { Card, CardBody, CardHeader, CardTitle } from "@patternfly/react-core";
import type { ReactNode } from "react";

interface Props {
    title: string;
    actions?: ReactNode;
    children: ReactNode;
}

export function Panel({ title, actions, children }: Props): ReactNode {
    return (
        <Card component="section" aria-label={title} isCompact>
            <CardHeader actions={actions ? { actions, hasNoOffset: true } : undefined} hasWrap>
                <CardTitle component="h2">{title}</CardTitle>
            </CardHeader>
            <CardBody>{children}</CardBody>
        </Card>
    );
}

import { EmptyState, EmptyStateBody } from "@patternfly/react-core";
import type { ComponentType, ReactNode } from "react";

interface Props {
    title: string;
    icon: ComponentType;
    /** A line of shell that would change that. */
    command?: string;
    children: ReactNode;
}

/** Explains why there is nothing to show. */
export function Nothing({ title, icon, command, children }: Props): ReactNode {
    return (
        <EmptyState titleText={title} headingLevel="h2" icon={icon} variant="lg">
            <EmptyStateBody>
                <div className="stack">
                    {children}
                    {command && <code className="command">{command}</code>}
                </div>
            </EmptyStateBody>
        </EmptyState>
    );
}
